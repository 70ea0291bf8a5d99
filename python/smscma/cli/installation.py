"""Finds out about this installation: its blocks, examples, Companion and imports."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

PACKAGES = Path(__file__).resolve().parents[2]
BLOCK_FILE = "smscma_system.block.yml"


def blocks_folder() -> Path | None:
    return _find(Path("grc/blocks"), "grc", BLOCK_FILE)


def examples_folder() -> Path | None:
    return _find(Path("examples/smscma"), "examples", "live.grc")


def companion_program() -> str | None:
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]
    return shutil.which("gnuradio-companion", path=os.pathsep.join(folders))


def probe(code: str) -> tuple[bool, list[str]]:
    """Runs code in a new Python, as a flowgraph would be: a broken import may crash it."""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    works = result.returncode == 0
    return works, (result.stdout if works else result.stderr.strip() or "it crashed").splitlines()


def _find(installed: Path, in_checkout: str, sign: str) -> Path | None:
    # The packages lie a few folders below their prefix; how many depends on the installer.
    prefixes = [PACKAGES, *PACKAGES.parents, Path(sys.prefix), Path(site.getuserbase())]
    folders = [PACKAGES.parent / in_checkout, *(p / "share/gnuradio" / installed for p in prefixes)]
    return next((folder for folder in folders if (folder / sign).is_file()), None)
