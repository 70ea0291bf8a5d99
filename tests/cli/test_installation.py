"""`smscma doctor`, and `smscma companion` with the real Companion under Xvfb."""

import os
import re
import shutil
import subprocess
import time

import numpy as np
import pytest

from commands import EXAMPLES, SMSCMA, run, wait_until
from flowgraphs import ROOT, edit_grc, environment, python
from smscma.cli.companion import QT_COMPANION


def without_blocks_path(**more):
    return {k: v for k, v in environment().items() if k != "GRC_BLOCKS_PATH"} | more


def needs_companion():
    pytest.importorskip("gnuradio.grc")
    pytest.importorskip("gi")


def test_doctor_reports_versions_and_a_capped_target():
    result = run("doctor", env=os.environ | {"SMSCMA_SIMD": "scalar"})
    assert result.returncode == 0, result.stdout
    assert re.search(rf"numpy +{re.escape(np.__version__)}\n", result.stdout)
    assert re.search(r"SIMD target +scalar .*\n +-> unset SMSCMA_SIMD", result.stdout)


def test_doctor_says_whether_companion_finds_the_blocks():
    needs_companion()
    hidden = {f"GR_CONF_GRC_{place}_BLOCKS_PATH": "/nowhere" for place in ("LOCAL", "GLOBAL")}
    assert "with `smscma companion`" in run("doctor", env=without_blocks_path(**hidden)).stdout
    shown = without_blocks_path(**hidden, GRC_BLOCKS_PATH=str(ROOT / "grc"))
    assert re.search("Companion +finds the blocks", run("doctor", env=shown).stdout)


def test_doctor_fails_on_a_gnuradio_that_cannot_load(tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio/__init__.py").write_text("raise ImportError('_ARRAY_API not found')")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    result = run("doctor", env=os.environ | {"PYTHONPATH": path})
    assert result.returncode == 1
    assert re.search(r"BROKEN: .*_ARRAY_API.*\n.*pip uninstall numpy", result.stdout)


def test_companion_lists_the_examples_when_the_name_is_wrong(tmp_path):
    needs_companion()
    result = run("companion", "--example", "nope", cwd=tmp_path)
    assert result.returncode == 1
    assert re.fullmatch(r"smscma companion: there is no example 'nope'.*live.*\n", result.stderr)


@pytest.fixture
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb or xdotool is not installed")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_companion_opens_an_example_and_executes_it(display, tmp_path):
    needs_companion()
    terminal, printed = tmp_path / "terminal", tmp_path / "printed"
    # It is called with -e, and the command as one word or several.
    terminal.write_text('#!/bin/sh\nshift\nexec sh -c "$*" >>printed 2>&1\n')
    terminal.chmod(0o755)
    printed.touch()
    settings = without_blocks_path(
        DISPLAY=display, GR_CONF_GRC_XTERM_EXECUTABLE=str(terminal), NO_AT_BRIDGE="1"
    )

    def pressed_execute():
        keys = ["search", "--onlyvisible", "--name", r"compare\.grc", "windowfocus", "key", "F6"]
        subprocess.run(["xdotool", *keys], env=settings, timeout=30)
        time.sleep(1)
        return (tmp_path / "compare.py").exists()

    command = [*SMSCMA, "companion", "--example", "compare"]
    with subprocess.Popen(command, cwd=tmp_path, env=settings) as companion:
        try:
            wait_until(pressed_execute)
            wait_until(lambda: re.search(r"mpa:5 +BER \d", printed.read_text()))
        finally:
            companion.kill()


def test_doctor_names_conda_for_a_package_that_is_too_old(tmp_path):
    (tmp_path / "matplotlib-3.5.1.dist-info").mkdir()
    (tmp_path / "matplotlib-3.5.1.dist-info/METADATA").write_text(
        "Name: matplotlib\nVersion: 3.5.1"
    )
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    result = run("doctor", env=os.environ | {"PYTHONPATH": path})
    assert result.returncode == 1
    assert re.search(r"matplotlib +BROKEN: 3.5.1\n.*install 3.6 or later.*conda", result.stdout)


# In place of the event loop, it opens the dialog of each of our blocks in each flowgraph.
OPEN_DIALOGS = """
import os, sys
from gnuradio.grc.gui_qt import grc

def open_dialogs(application):
    window = application.MainWindow
    for file in files:
        window.open_triggered(file)
        for block in window.currentFlowgraphScene.core.blocks:
            if block.key.startswith("smscma_"):
                block.gui.open_properties()
                block.gui.props_dialog.accept()
                print("opened", block.key, block.is_valid(), flush=True)
    os._exit(0)

grc.Application.run, files, sys.argv[1:] = open_dialogs, sys.argv[1:], ["--qt"]
"""


def test_the_qt_companion_opens_the_dialogs_of_our_blocks(tmp_path):
    pytest.importorskip("qtpy")
    pytest.importorskip("gnuradio.grc.gui_qt")
    typed = edit_grc(
        EXAMPLES / "compare.grc", tmp_path / "typed.grc", system={"codebook_name": "4x6"}
    )
    names = "coded", "burst_loopback", "burst_files", "lone_sender"
    examples = [EXAMPLES / f"{name}.grc" for name in names]
    output = python("-c", OPEN_DIALOGS + QT_COMPANION, typed, *examples).stdout
    opened = re.findall(r"^opened (\w+) (\w+)$", output, re.MULTILINE)
    assert opened.count(("smscma_system", "True")) == 5, output
    assert [block for block, valid in opened if valid != "True"] == []
