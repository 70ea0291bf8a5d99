"""Imports point one way, with no circles: blocks and command line → library → core."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "python"

# In each package, a part may import only parts on earlier rows.
LAYERS = {
    "smscma": [
        "_version checks",
        "files limits measure settings simd",
        "codebooks plotting",
        "model",
        "parts",
        "channels detectors fec",
        "link",
        "access analysis burst",
        "experiments recordings virtual_radio",
        "sweep",
        "design network paper",
        "cli",
        "__main__",
    ],
    "gnuradio.smscma": ["runtime qt", "fec", "link", "radio", "access network"],
}


def module_name(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in SOURCE.rglob("*.py")}


def imports(path, package=""):
    """In full, each name that a file imports anywhere: in a function, or just for its types."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def imported_modules(module):
    path = MODULES[module]
    names = imports(path, ".".join(path.relative_to(SOURCE).parent.parts))
    known = {*MODULES, "smscma._core"}
    return {name if name in known else name.rpartition(".")[0] or name for name in names} - {module}


IMPORTS = {module: imported_modules(module) for module in MODULES}


def part_of(module, package):
    inside = module.startswith(f"{package}.") and module in MODULES
    return module.removeprefix(f"{package}.").partition(".")[0] if inside else None


@pytest.mark.parametrize("package", LAYERS)
def test_every_part_has_a_layer_and_imports_only_lower_ones(package):
    ranks = {part: rank for rank, row in enumerate(LAYERS[package]) for part in row.split()}
    assert {part_of(module, package) for module in MODULES} - {None} == set(ranks)
    upward = [
        f"{module} imports {other}"
        for module, others in IMPORTS.items()
        for other in others
        if (mine := part_of(module, package))
        and (theirs := part_of(other, package)) not in (None, mine)
        and ranks[theirs] >= ranks[mine]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # or CycleError, which names them
    assert order.index("smscma.checks") < order.index("smscma.cli.ber")


def test_the_library_never_imports_gnuradio():
    library = [IMPORTS[module] for module in MODULES if module.startswith("smscma")]
    assert [name for names in library for name in names if name.startswith("gnuradio")] == []


def test_blocks_reach_the_core_only_through_the_library():
    blocks = [IMPORTS[module] for module in MODULES if module.startswith("gnuradio")]
    wrong = ("smscma._core", "smscma.cli")
    assert [name for names in blocks for name in names if name.startswith(wrong)] == []


def test_the_cores_simd_folder_includes_only_itself():
    texts = [path.read_text() for path in (ROOT / "gr-smscma/simd").iterdir()]
    assert set(re.findall(r'#include "([^/"]+)', "".join(texts))) == {"simd"}


def test_examples_import_only_documented_names():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*/*.md"))
    public = "smscma", "smscma.analysis", "smscma.burst", "smscma.recordings", "smscma.sweep"
    for example in ROOT.glob("examples/*.py"):
        for full in filter(re.compile(r"(gnuradio\.)?smscma\.").match, imports(example)):
            package, _, name = full.removeprefix("gnuradio.").rpartition(".")
            assert package in public and re.search(rf"\b{name}\b", manual), (example.name, full)


def test_subpackages_load_on_demand():
    code = "import sys, smscma; assert 'scipy' not in sys.modules; smscma.sweep.simulate"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_sweeps_engine_knows_no_radio():
    engine = [module for module in MODULES if module.startswith("smscma.sweep.engine")]
    ours = {name for module in engine for name in IMPORTS[module] if name.startswith("smscma")}
    assert engine and ours <= set(engine)


def test_only_the_sweeps_front_knows_a_kind_of_experiment_or_a_plot():
    inner = [m for m in MODULES if m.startswith("smscma.sweep.") and ".front" not in m]
    known = {name.removeprefix("smscma.") for module in inner for name in IMPORTS[module]}
    radio = ("burst", "channels", "detectors", "fec", "link", "model", "plotting", "sweep.front")
    assert [name for name in known if name.startswith(radio)] == []
    frame = {"experiments", "experiments.base", "experiments.given"}
    assert {name for name in known if name.startswith("experiments")} == frame
