"""Imports point one way: blocks and command line → library → core."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parent.parent / "python"

# A subpackage may import only those on earlier rows.
LAYERS = [
    ["files"],
    ["codebooks", "plotting"],
    ["model"],
    ["channels", "detectors"],
    ["link"],
    ["analysis", "burst"],
    ["sweep", "recordings"],
    ["paper"],
    ["cli"],
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports(folder):
    """Each name that a folder's files import, in full."""
    paths = list(folder.rglob("*.py"))
    assert paths
    for path in paths:
        package = ".".join(path.relative_to(SOURCE).parent.parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("name", RANKS)
def test_a_subpackage_imports_only_lower_layers_and_never_gnuradio(name):
    imported = [full.split(".") for full in imports(SOURCE / "smscma" / name)]
    ours = {parts[1] for parts in imported if parts[0] == "smscma" and len(parts) > 1} - {name}
    assert [other for other in ours if RANKS.get(other, -1) >= RANKS[name]] == []
    assert "gnuradio" not in {parts[0] for parts in imported}


def test_blocks_reach_the_core_only_through_the_library():
    wrong = ("smscma._core", "smscma.cli")
    assert [name for name in imports(SOURCE / "gnuradio") if name.startswith(wrong)] == []


def test_subpackages_load_on_demand():
    code = "import sys, smscma; assert 'scipy' not in sys.modules; smscma.sweep.simulate"
    subprocess.run([sys.executable, "-c", code], check=True)
