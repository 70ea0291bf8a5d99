"""Each choice in our Companion blocks, tried in a copy of the comparison flowgraph."""

import json
import math

import numpy as np
import pytest

from block_rig import gr, observe, sink, smscma
from commands import EXAMPLES
from flowgraphs import ROOT, edit_grc, load, python, run

pytest.importorskip("gnuradio.grc")
yaml = pytest.importorskip("yaml")

# Companion's own model of each flowgraph. Starting it once for all is far quicker than grcc.
COMPANION = """
import inspect, json, pathlib, sys
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

newer = "install_prefix" in inspect.signature(Platform.Config).parameters
prefix = {"install_prefix": gr.prefix()} if newer else {}
platform = Platform(prefs=gr.prefs(), version=gr.version(), **prefix)
platform.build_library()
folder, report = pathlib.Path(sys.argv[1]), {}
for grc in folder.glob("*.grc"):
    graph = platform.make_flow_graph(str(grc))
    graph.rewrite()
    graph.validate()
    if graph.is_valid():
        platform.Generator(graph, str(folder)).write()
    parameters = graph.get_block("nr" if grc.stem.startswith("code_") else "mpa").params.values()
    report[grc.stem] = {
        "errors": [message for _, message in graph.iter_error_messages()],
        "shown": [each.key for each in parameters if each.hide != "all"],
    }
(folder / "report.json").write_text(json.dumps(report))
"""

OWN = str(EXAMPLES / "own_detector.py")
# The choice, its parameters in terms of a variable, and the detector at values 6 and 7 of that.
ALGORITHMS = {
    "sud": ({}, "sud"),
    "msud": ({"msud_iterations": "int(snr_db)"}, "msud:{}"),
    "fcsd": ({"survivors": "[int(snr_db), 10, 8]"}, "fcsd:{},10,8"),
    "radius": ({"radii": "[snr_db, 9, 12]", "radius_nodes": "50"}, "fcsd-radius:{},9,12:50"),
    "mpa": ({"mpa_iterations": "int(snr_db)"}, "mpa:{}"),
    "maxlog": ({"mpa_iterations": "int(snr_db)"}, "maxlog:{}"),
    "ml": ({"ml_nodes": "int(snr_db) * 10**6"}, "ml:{}000000"),
    "kbest": ({"kbest_survivors": "int(snr_db)"}, "kbest:{}"),
    "ep": ({"ep_iterations": "int(snr_db)", "ep_damping": "0.5"}, "ep:{}:0.5"),
    "mmse": ({}, "mmse"),
    "mmse-sic": ({}, "mmse-sic"),
    "own": ({"own_file": OWN, "own_class": "SingleUser"}, f"{OWN}:SingleUser"),
    "spelling": ({"spelling": "'msud:%d' % snr_db"}, "msud:{}"),
}
MISTAKES = {
    "survivors": {"fcsd": {"survivors": "[35, 70]"}},
    "mpa_iterations": {"mpa": {"mpa_iterations": "0"}},
    "soft": {"sud": {"soft": "True"}},
    "own_file": {"mpa": {"algorithm": "own"}},
    "max_bits": {"sud_probe": {"max_bits": "-1"}},
    "snr_db": {"channel": {"snr_db": "1000"}},
    "power of two": {"system": {"tx_antennas": "3"}},
    "no codebook": {"system": {"codebook_name": "qpsk"}},
}
SYSTEMS = {
    "rgsm": {"tx_antennas": "5", "alphabet": "rgsm", "turns": "1/2"},
    "matrix": {"tx_antennas": "3", "alphabet": "matrix", "matrix": "[[1, 0, 0], [0, 1, 1j]]"},
    "expression": {"source": "object", "codebook_object": "smscma.Codebook.qam(4)"},
}
CODE = str(EXAMPLES / "own_code.py")
# For each family of the Code variable, its parameters and the code that they make.
CODES = {
    "nr": ({"rv": "0, 2", "base_graph": "1"}, "nr:506,1024:rv=0+2,base_graph=1"),
    "transport_block": ({"modulation_bits": "4"}, "tb:506,1024:modulation_bits=4"),
    "polar": ({"list_size": "4", "crc": "16"}, "polar:506,1024:list_size=4,crc=16"),
    "own": (
        {"own_file": CODE, "own_class": "Repeat", "own_options": "bits=506"},
        f"{CODE}:Repeat:bits=506",
    ),
}
MODEL = {
    "fading": "rician",
    "k_factor": "snr_db",
    "block_length": "int(snr_db)",
    "tx_correlation": "snr_db / 10",
    "rx_correlation": "snr_db / 20",
    "power_offsets_db": "[snr_db, 0, 0, 0, 0, 0]",
    "estimation_error": "snr_db / 100",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("companion")
    book = folder / 'it\'s "my" book.npy'
    np.save(book, smscma.Codebook.standard().array)
    variants = {
        **{
            f"try_{name.replace('-', '_')}": {"mpa": {"algorithm": name, **parameters}}
            for name, (parameters, _) in ALGORITHMS.items()
        },
        **{f"wrong_{index}": changes for index, changes in enumerate(MISTAKES.values())},
        **{f"with_{name}": {"system": changes} for name, changes in SYSTEMS.items()},
        "with_file": {"system": {"source": "file", "codebook_file": str(book)}},
    }
    for name, changes in variants.items():
        edit_grc(EXAMPLES / "compare.grc", folder / f"{name}.grc", **changes)
    for family, (parameters, _) in CODES.items():
        changes = {"family": family, **parameters}
        edit_grc(EXAMPLES / "coded.grc", folder / f"code_{family}.grc", nr=changes)
    general = edit_grc(EXAMPLES / "compare.grc", folder / "general.grc")
    flowgraph = yaml.safe_load(general.read_text())
    channel = next(block for block in flowgraph["blocks"] if block["name"] == "channel")
    channel.update(id="smscma_channel", parameters=channel["parameters"] | MODEL)
    general.write_text(yaml.safe_dump(flowgraph))
    python("-c", COMPANION, folder)
    return folder


def report(folder, name):
    return json.loads((folder / "report.json").read_text())[name]


def finished(graph):
    run(graph)
    smscma.raise_errors(graph)
    return graph


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_shows_only_its_parameters_and_follows_a_variable(folder, name):
    parameters, spelling = ALGORITHMS[name]
    graph_id = f"try_{name}".replace("-", "_")
    every = {key for given, _ in ALGORITHMS.values() for key in given}
    assert every.intersection(report(folder, graph_id)["shown"]) == parameters.keys()
    graph = load(folder / f"{graph_id}.py")(snr_db=6, max_bits=18)
    assert graph.mpa.algorithm() == spelling.format(6)
    graph.set_snr_db(7)
    graph.set_max_bits(36)
    assert (graph.mpa.algorithm(), graph.channel.snr_db()) == (spelling.format(7), 7)
    assert finished(graph).mpa_probe.bits() == 36


@pytest.mark.parametrize("family", CODES)
def test_each_family_of_codes_shows_its_parameters_and_generates_its_code(folder, family):
    parameters, spelling = CODES[family]
    found = report(folder, f"code_{family}")
    assert not found["errors"] and parameters.keys() <= set(found["shown"])
    program = (folder / f"code_{family}.py").read_text()
    call = program.partition("self.nr = nr = ")[2].partition("\n")[0]
    assert eval(call).spelling == spelling


@pytest.mark.parametrize(("index", "cause"), list(enumerate(MISTAKES)))
def test_companion_names_a_mistake_and_generates_nothing(folder, index, cause):
    assert any(cause in error for error in report(folder, f"wrong_{index}")["errors"])
    assert not (folder / f"wrong_{index}.py").exists()


@pytest.mark.parametrize(
    ("name", "codebook", "antennas", "spatial"),
    [
        ("rgsm", smscma.Codebook.qam(2), 5, smscma.rgsm(5, 2, math.pi)),
        ("matrix", smscma.Codebook.qam(2), 3, [[1, 0, 0], [0, 1, 1j]]),
        ("expression", smscma.Codebook.qam(4), 4, None),
        ("file", smscma.Codebook.standard(), 4, None),
    ],
)
def test_system_block_sizes_every_port(folder, name, codebook, antennas, spatial):
    graph = finished(load(folder / f"with_{name}.py")(snr_db=60, max_bits=2000))
    assert graph.system == smscma.System(codebook, antennas, 4, spatial)
    assert graph.mpa_probe.errors() == 0 and graph.mpa_probe.bits() >= 2000


@pytest.mark.parametrize("first", [3, 5], ids=["made", "changed"])
def test_general_channel_takes_its_model_from_companion(folder, first):
    graph = load(folder / "general.py")(snr_db=first, max_bits=1800)
    if first != 3:
        graph.set_snr_db(3)
    gains = sink(graph, graph.channel, 1)
    model = {"k_factor": 3, "block_length": 3, "tx_correlation": 0.3, "rx_correlation": 0.15}
    model |= {"power_offsets_db": [3, 0, 0, 0, 0, 0], "estimation_error": 0.03}
    _, h, _ = observe(np.zeros((100, 6, 3), int), 3, graph.system, fading="rician", **model)
    finished(graph)
    np.testing.assert_array_equal(gains.data()[: h.size], h.ravel())


def test_every_block_has_a_companion_file_with_documentation_and_asserts():
    names = [name for name in smscma.__all__ if isinstance(getattr(smscma, name), type)]
    kinds = gr.basic_block, gr.hier_block2
    for name in ["system", "code", *(n for n in names if issubclass(getattr(smscma, n), kinds))]:
        block = yaml.safe_load((ROOT / f"grc/smscma_{name}.block.yml").read_text(encoding="utf-8"))
        folder = "/Radio" * (name in smscma.radio.__all__) + "/Network" * ("network" in name)
        folder += "/Grant-free" * name.startswith("access")
        assert block["category"] == "[SM-SCMA]" + folder
        checkable = {parameter["id"] for parameter in block["parameters"]} - {"title", "gui_hint"}
        assert block["documentation"] and (not checkable or block["asserts"])


def test_only_enums_have_choices():
    """The Qt Companion's dialog raises on any other value, and drops what is typed there."""
    for file in ROOT.glob("grc/*.yml"):
        for parameter in yaml.safe_load(file.read_text(encoding="utf-8"))["parameters"]:
            assert parameter["dtype"] == "enum" or "options" not in parameter, file.name
