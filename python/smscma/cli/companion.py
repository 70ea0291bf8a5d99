"""Opens GNU Radio Companion under this Python, so that it lists our blocks and can run them."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from . import installation

_FIND_QT_COMPANION = "import importlib.util as u, qtpy; assert u.find_spec('gnuradio.grc.gui_qt')"
# The Qt Companion aborts on opening a flowgraph with bus ports, or with a number of ports that a
# variable sets: it redraws a port's wires before the port has joined its block.
QT_COMPANION = """
from gnuradio.grc.gui_qt.components.canvas.port import GUIPort
from gnuradio.grc.main import main
redraw = GUIPort.update_connections
GUIPort.update_connections = lambda port: port.parentItem() and redraw(port)
main()
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flowgraphs", nargs="*", type=Path, metavar="FILE.grc")
    parser.add_argument(
        "--example",
        metavar="NAME",
        help="copy an example, such as live, to the current folder, and open it",
    )
    parser.add_argument(
        "--qt", action="store_true", help="Companion's Qt interface, from GNU Radio 3.10.10 on"
    )


def run(args: argparse.Namespace) -> int:
    program = installation.companion_program()
    if program is None:
        raise ValueError(
            "gnuradio-companion is not on the PATH: install gnuradio (conda-forge: gnuradio-grc)"
        )
    blocks = installation.blocks_folder()
    if blocks is None:
        raise ValueError(f"{installation.BLOCK_FILE} is missing: install gr-smscma again")
    if not installation.probe("import gnuradio.gr")[0]:
        raise ValueError("this Python cannot import GNU Radio: see `smscma doctor`")

    if args.qt and not installation.probe(_FIND_QT_COMPANION)[0]:
        raise ValueError(
            "--qt needs GNU Radio 3.10.10 or later, and the package qtpy: leave it out for GTK"
        )

    files = [path.resolve(strict=True) for path in args.flowgraphs]
    if args.example:
        files.append(_copy_example(args.example))
    environment = dict(os.environ)
    _prepend(environment, "GRC_BLOCKS_PATH", blocks)
    _prepend(environment, "PYTHONPATH", installation.PACKAGES)
    start = ["-c", QT_COMPANION, "--qt"] if args.qt else [program]
    os.execve(sys.executable, [sys.executable, *start, *map(str, files)], environment)


def _copy_example(name: str) -> Path:
    """Companion writes its program beside the flowgraph. An earlier copy is kept as it is."""
    folder = installation.examples_folder()
    examples = {path.stem: path for path in sorted(folder.glob("*.grc"))} if folder else {}
    example = examples.get(name.removesuffix(".grc"))
    if example is None:
        raise ValueError(f"there is no example {name!r}: choose from {', '.join(examples)}")
    copy = Path(example.name).resolve()
    if not copy.exists():
        shutil.copyfile(example, copy)
    return copy


def _prepend(environment: dict[str, str], name: str, folder: Path) -> None:
    environment[name] = os.pathsep.join(filter(None, [str(folder), environment.get(name)]))
