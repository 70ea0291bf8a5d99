import argparse

import pytest

from smscma import ChannelModel
from smscma.settings import Setting, settings_of

SETTINGS = {setting.name: setting for setting in settings_of(ChannelModel)}


@pytest.mark.parametrize(
    ("name", "text", "value", "cell"),
    [
        ("fading", " TDL-C", "tdl-c", "tdl-c"),
        ("fading", "Mine.py:A:m=2", "Mine.py:A:m=2", "Mine.py:A:m=2"),
        ("block_length", "1e3", 1000, 1000),
        ("k_factor", "1/4", 0.25, 0.25),
        ("flat", "TRUE", True, 1),
        ("power_offsets_db", "−3,0:1.5:3", (-3, 0, 1.5, 3), "[-3.0, 0.0, 1.5, 3.0]"),
        ("power_offsets_db", "[]", (), "[]"),
    ],
)
def test_text_gives_a_value_whose_cell_reads_back(name, text, value, cell):
    setting = SETTINGS[name]
    assert setting.read(text) == setting.read(str(cell)) == value
    assert setting.cell(setting.read(text)) == cell


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("block_length", "1.5"),
        ("block_length", "0"),
        ("doppler", "nan"),
        ("doppler", "1e399"),
        ("doppler", "1/0"),
        ("flat", "2"),
        ("power_offsets_db", "0:0:1"),
        ("power_offsets_db", "101"),
    ],
)
def test_bad_text_is_refused_under_the_settings_name(name, text):
    with pytest.raises(ValueError, match=f"^{name}"):
        SETTINGS[name].read(text)


def test_a_flag_and_its_names_follow_from_the_declaration():
    setting = Setting("rx_antennas", int, 4, "100% of them", 1, 256, flags=("--rx",))
    setting.add_flag(parser := argparse.ArgumentParser())
    assert vars(parser.parse_args(["--rx", "1e1"])) == {"rx_antennas": 10}
    assert vars(parser.parse_args([])) == {"rx_antennas": None}
    assert "100% of them (default: 4)" in parser.format_help()
    assert all(map(setting.answers_to, ["rx", "--rx", "rx_antennas", "rx-antennas"]))
    assert not setting.answers_to("tx")
