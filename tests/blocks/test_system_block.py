import pytest

from block_rig import smscma
from commands import EXAMPLES
from flowgraphs import ROOT, compile_grc, edit_grc, load

pytest.importorskip("gnuradio.grc")
yaml = pytest.importorskip("yaml")


def test_each_listed_codebook_is_built_in():
    source = yaml.safe_load((ROOT / "grc/smscma_system.block.yml").read_text())["parameters"][0]
    assert source["options"][3:] == source["option_labels"][3:]
    assert None not in map(smscma.Codebook.built_in, source["options"][3:])


@pytest.mark.parametrize(
    ("parameters", "name"),
    [({"source": "oma-4:8"}, "oma-4:8"), ({"codebook_name": "4x6"}, "4x6")],
)
def test_a_codebook_may_be_picked_or_typed(parameters, name, tmp_path):
    grc = edit_grc(EXAMPLES / "compare.grc", tmp_path / "chosen.grc", system=parameters)
    assert load(compile_grc(grc, tmp_path))().system.codebook == smscma.Codebook.named(name)
