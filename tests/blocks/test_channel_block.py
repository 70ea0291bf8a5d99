"""The channel's Companion file, held to the library's settings and compiled by grcc."""

import ast
import shutil

import numpy as np
import pytest

from block_rig import observe, sink, smscma
from commands import EXAMPLES
from flowgraphs import ROOT, edit_grc, grcc, load, run
from smscma.channels.model import FADINGS
from smscma.settings import settings_of

pytest.importorskip("gnuradio.grc")
yaml = pytest.importorskip("yaml")

BLOCK = yaml.safe_load((ROOT / "grc/smscma_channel.block.yml").read_text(encoding="utf-8"))
PARAMETERS = {parameter["id"]: parameter for parameter in BLOCK["parameters"]}
TDL = {"delay_spread": 1e-6, "subcarrier_spacing": 30e3, "subcarriers": 20, "downlink": True}


@pytest.mark.parametrize("setting", settings_of(smscma.ChannelModel), ids=lambda s: s.name)
def test_each_setting_is_a_parameter_with_its_type_and_default(setting):
    parameter, name = PARAMETERS[setting.name], setting.name
    dtypes = {bool: "enum", str: "enum", int: "int", float: "real", tuple: "real_vector"}
    assert parameter["dtype"] == dtypes[setting.kind]
    default = parameter.get("default") or parameter["options"][0]
    if name == "fading":
        assert parameter["options"] == [*FADINGS, "own", "replay"] and default == setting.default
    else:
        assert f"{name}=${{" in BLOCK["templates"]["make"]
        # The K factor shows only under Rician fading, where 0 would be no use.
        assert setting.check(ast.literal_eval(default)) == setting.default or name == "k_factor"
    if parameter["dtype"] != "enum":
        assert any(f"'{name}': $" in callback for callback in BLOCK["templates"]["callbacks"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's here")
    shutil.copy(EXAMPLES / "nakagami.py", folder)
    np.savez(folder / "h.npz", a=np.ones((3, 12, 4, 4)), b=np.arange(576).reshape(3, 12, 4, 4))
    own = {"fading": "own", "own_file": f"{folder}/nakagami.py", "own_class": "Nakagami"}
    variants = {
        "tdl": {"fading": "tdl-b", "doppler": "100 * snr_db", **TDL},
        "own": own | {"own_options": "'m=%g' % snr_db", "rx_correlation": 0.5},
        "typed": own | {"own_options": "m=3"},
        "plain": own,
        "replay": {"fading": "replay", "gains_file": f"{folder}/h.npz", "gains_variable": "b"},
    }
    for name, parameters in variants.items():
        grc = edit_grc(EXAMPLES / "compare.grc", folder / f"with_{name}.grc")
        flowgraph = yaml.safe_load(grc.read_text())
        channel = next(block for block in flowgraph["blocks"] if block["name"] == "channel")
        channel["id"] = "smscma_channel"
        channel["parameters"] |= {key: str(value) for key, value in parameters.items()}
        grc.write_text(yaml.safe_dump(flowgraph))
    grcc("-o", folder, *folder.glob("*.grc"))
    return folder


@pytest.mark.parametrize("first", [3, 5], ids=["made", "changed"])
@pytest.mark.parametrize(
    ("name", "fading", "model"),
    [
        ("tdl", "tdl-b", TDL | {"doppler": 300}),
        ("own", "{}/nakagami.py:Nakagami:m=3", {}),
        ("typed", "{}/nakagami.py:Nakagami:m=3", {}),
        ("plain", "{}/nakagami.py:Nakagami", {}),
        ("replay", "{}/h.npz:b", {}),
    ],
)
def test_a_compiled_flowgraph_has_the_librarys_gains(folder, name, fading, model, first):
    graph = load(folder / f"with_{name}.py")(snr_db=first, max_bits=1800)
    if first != 3:
        graph.set_snr_db(3)
    gains = sink(graph, graph.channel, 1)
    run(graph)
    smscma.raise_errors(graph)
    bits = np.zeros((100, 6, 3), int)
    _, h, _ = observe(bits, 3, graph.system, fading=fading.format(folder), **model)
    np.testing.assert_array_equal(gains.data()[: h.size], h.ravel())
