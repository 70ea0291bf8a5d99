"""Compiles .grc files with grcc, and runs flowgraphs so that a hang fails a test."""

import functools
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
import threading
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

_QT_DRIVER = """
import runpy, sys, time
from PyQt5 import Qt

def spin(until, seconds=30):
    deadline = time.monotonic() + seconds
    while not until():
        assert time.monotonic() < deadline, "the flowgraph never got there"
        app.processEvents()
        time.sleep(0.01)

app = Qt.QApplication([])
program = runpy.run_path(sys.argv[1])
tb = program[sys.argv[2]]()
program.get("snippets_main_after_init", id)(tb)
tb.start()
tb.show()
try:
    exec(sys.argv[3])
finally:
    tb.close()
"""


@functools.cache
def _home():
    """Keeps Companion's block cache and Qt's settings out of the user's home."""
    return tempfile.TemporaryDirectory(prefix="smscma-home-")


def environment():
    home = _home().name
    return os.environ | {
        "HOME": home,
        "XDG_CACHE_HOME": f"{home}/cache",
        "XDG_CONFIG_HOME": f"{home}/config",
        "XDG_STATE_HOME": f"{home}/state",
        "GRC_BLOCKS_PATH": os.pathsep.join(
            filter(None, [str(ROOT / "grc"), os.environ.get("GRC_BLOCKS_PATH")])
        ),
        "QT_QPA_PLATFORM": "offscreen",
    }


def python(*arguments, timeout=120, cwd=None, check=True):
    """Runs this Python. The result's `stdout` holds both streams."""
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment(),
        timeout=timeout,
        cwd=cwd,
    )
    assert not check or result.returncode == 0, result.stdout
    return result


def grcc(*arguments, check=True):
    """Under this Python, since the one on grcc's first line may not see our blocks."""
    beside_python = Path(sys.executable).with_name("grcc")
    program = beside_python if beside_python.exists() else shutil.which("grcc")
    assert program, "grcc is not on the PATH"
    return python(program, *arguments, check=check)


def compile_grc(grc, folder):
    """The program that grcc writes into `folder`. The flowgraph's id must be the file's stem."""
    grcc("-o", folder, grc)
    return Path(folder) / f"{Path(grc).stem}.py"


def run_headless(program, *arguments, timeout=120):
    """The output of a compiled flowgraph that ends by itself."""
    return python(program, *arguments, timeout=timeout, cwd=program.parent).stdout


def run_qt(program, script, timeout=120):
    """Starts a compiled Qt flowgraph off screen, runs `script`, closes it, and gives the output.

    The script sees the flowgraph as `tb`. `spin(until)` runs the event loop until `until()` holds.
    """
    arguments = program, program.stem, textwrap.dedent(script)
    return python("-c", _QT_DRIVER, *arguments, timeout=timeout, cwd=program.parent).stdout


def load(program):
    """The class of a compiled flowgraph, to run in this process."""
    spec = importlib.util.spec_from_file_location(program.stem, program)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, program.stem)


def run(graph, timeout=60):
    """`graph.run()`, which fails if the graph does not end by itself."""
    hung = threading.Event()
    watchdog = threading.Timer(timeout, lambda: (hung.set(), graph.stop()))
    watchdog.start()
    try:
        graph.run()
    finally:
        watchdog.cancel()
    assert not hung.is_set(), f"the flowgraph still ran after {timeout} s"


def edit_grc(grc, copy, **changes):
    """Saves a `copy` of a flowgraph, with changed parameters for the blocks of these IDs."""
    import yaml  # comes with Companion

    flowgraph = yaml.safe_load(grc.read_text(encoding="utf-8"))
    flowgraph["options"]["parameters"]["id"] = copy.stem
    blocks = {block["name"]: block for block in flowgraph["blocks"]}
    for name, parameters in changes.items():
        known, declared = (
            set(blocks[name]["parameters"]),
            ROOT / f"grc/{blocks[name]['id']}.block.yml",
        )
        if declared.exists():  # a flowgraph may leave out those that have their defaults
            known |= {each["id"] for each in yaml.safe_load(declared.read_bytes())["parameters"]}
        assert parameters.keys() <= known
        blocks[name]["parameters"].update(parameters)
    copy.write_text(yaml.safe_dump(flowgraph, sort_keys=False), encoding="utf-8")
    return copy
