"""Reports what is installed, and how to mend what is not."""

import argparse
import platform
import re
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import smscma

from .. import _core
from . import installation
from .installation import companion_program, probe

_NEEDED = {  # the oldest version of each
    "numpy": "1.21",
    "scipy": "1.10",
    "matplotlib": "3.6",
    "rich": "13",
    "filelock": "3.9",
    "charset-normalizer": "3.0",
}
_OLDEST_GNURADIO = "3.10.1"
_CONDA = "where the system's packages are too old, use conda: see docs/tasks/install.md"
_EXTRAS = {
    "distributed": ("--scheduler", "'dask[distributed]'"),
    "sigmf": ("SigMF recordings", "sigmf"),
    "h5py": ("MATLAB v7.3 codebooks", "h5py"),
    "pyzmq": ("the virtual radio", "pyzmq"),
}
# Companion's own search path. Its rules, and the arguments of its Config, differ between releases.
_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
wanted = inspect.signature(Config).parameters
print(*Config(**{key: known[key] for key in known if key in wanted}).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    subject: str
    state: str
    advice: str = ""
    broken: bool = False  # as against an optional part that is absent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if something is broken. Absent options do not count."


def run(args: argparse.Namespace) -> int:
    findings = [*_library(), *_packages(), *_gnuradio()]
    width = max(len(finding.subject) for finding in findings)
    for subject, state, advice, broken in findings:
        print(f"{subject:{width}}  {'BROKEN: ' if broken else ''}{state}")
        if advice:
            print(f"{'':{width}}  -> {advice}")
    return int(any(finding.broken for finding in findings))


def _library() -> Iterator[Finding]:
    yield Finding("smscma", f"{smscma.__version__} in {installation.PACKAGES}")
    yield Finding("Python", f"{platform.python_version()} at {sys.executable}")
    target, targets = smscma.simd_target(), _core.targets()
    advice = "" if target == targets[0] else f"unset SMSCMA_SIMD to use {targets[0]}"
    yield Finding("SIMD target", f"{target} (this machine has {', '.join(targets)})", advice)


def _packages() -> Iterator[Finding]:
    for name in (*_NEEDED, *_EXTRAS):
        try:
            version = metadata.version(name)
        except metadata.PackageNotFoundError:
            use, requirement = _EXTRAS.get(name, ("the library", name))
            advice = f"for {use}: pip install {requirement}"
            yield Finding(name, "not installed", advice, broken=name in _NEEDED)
        else:
            yield _at_least(name, version, _NEEDED.get(name, "0"))


def _at_least(subject: str, version: str, oldest: str) -> Finding:
    have, need = ([int(n) for n in re.findall(r"\d+", text)[:3]] for text in (version, oldest))
    if have and have < need:
        return Finding(subject, version, f"install {oldest} or later; {_CONDA}", broken=True)
    return Finding(subject, version)


def _gnuradio() -> Iterator[Finding]:
    works, lines = probe("from gnuradio import gr; print(gr.version())")
    if not works:
        yield _without_gnuradio(lines[-1])
        return
    yield _at_least("GNU Radio", lines[-1], _OLDEST_GNURADIO)

    if probe("from gnuradio import smscma")[0]:
        yield Finding("blocks", "`from gnuradio import smscma` works")
    else:
        advice = f"export PYTHONPATH={installation.PACKAGES}"
        yield Finding("blocks", "`from gnuradio import smscma` fails", advice, broken=True)
    yield _companion()


def _without_gnuradio(error: str) -> Finding:
    if "No module named 'gnuradio" in error or "cannot import name 'gr'" in error:
        advice = (
            "for the blocks: install gnuradio, and make the venv from its Python with "
            "--system-site-packages"
        )
        return Finding("GNU Radio", "this Python cannot import it", advice)
    advice = "if pip replaced the NumPy that GNU Radio came with: pip uninstall numpy"
    return Finding("GNU Radio", error, advice, broken=True)


def _companion() -> Finding:
    blocks = installation.blocks_folder()
    if blocks is None:
        return Finding("Companion", "our block files are missing", "install again", broken=True)
    if companion_program() is None:
        return Finding("Companion", "not installed", "install gnuradio (conda-forge: gnuradio-grc)")
    if not probe("import gi; gi.require_version('Gtk', '3.0')")[0]:
        return Finding("Companion", "GTK 3 is missing", "apt install gir1.2-gtk-3.0")
    works, lines = probe(_BLOCK_PATHS)
    if not works:
        return Finding("Companion", lines[-1], "install GNU Radio again", broken=True)
    if any((Path(folder) / installation.BLOCK_FILE).is_file() for folder in lines):
        return Finding("Companion", "finds the blocks")
    advice = f"start it with `smscma companion`, or export GRC_BLOCKS_PATH={blocks}"
    return Finding("Companion", "does not find the blocks by itself", advice)
