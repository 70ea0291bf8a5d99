"""Where this copy of the package keeps its Companion blocks and examples."""

import site
import sys
from pathlib import Path

PACKAGES = Path(__file__).resolve().parents[2]
BLOCK_FILE = "smscma_system.block.yml"


def blocks_folder() -> Path | None:
    return _find(Path("grc/blocks"), "grc", BLOCK_FILE)


def examples_folder() -> Path | None:
    return _find(Path("examples/smscma"), "examples", "live.grc")


def _find(installed: Path, in_checkout: str, sign: str) -> Path | None:
    # The packages lie a few folders below their prefix; how many depends on the installer.
    prefixes = [PACKAGES, *PACKAGES.parents, Path(sys.prefix), Path(site.getuserbase())]
    folders = [PACKAGES.parent / in_checkout, *(p / "share/gnuradio" / installed for p in prefixes)]
    return next((folder for folder in folders if (folder / sign).is_file()), None)
