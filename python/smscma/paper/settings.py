"""The paper's systems and detectors, and how hard to run them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model import Codebook, System
from ..plotting import save_figure

Progress = Callable[[float, str], None]

RATES = (3, 4)  # bits per channel use (bpcu) and user
RX_ANTENNAS = (2, 4, 6, 10)
_SHARED = ("sud", "msud:1", "msud:4", "mpa:1", "mpa:5", "ml")
DETECTORS = {3: (*_SHARED, "fcsd:35,70,50", "fcsd:5,10,8"), 4: (*_SHARED, "fcsd:110,320,300")}

# In dB, by rate and Nr: where MPA's BER is about 0.1.
FIRST_SNR = {3: {2: 4, 4: 0, 6: -2, 10: -4}, 4: {2: 8, 4: 2, 6: 0, 10: -4}}


@dataclass(frozen=True)
class Effort:
    """How far the curves go down, and how many errors and symbols each point gets."""

    target_ber: float
    min_errors: int
    max_symbols: int
    snr_step: int  # dB
    miss_symbols: int
    timed_symbols: int


# As much as two cores get through in under ten minutes.
FULL = Effort(1e-5, 300, 3_000_000, snr_step=1, miss_symbols=40_000, timed_symbols=20_000)
QUICK = Effort(1e-2, 20, 1000, snr_step=4, miss_symbols=200, timed_symbols=200)


@dataclass(frozen=True)
class Reproduction:
    """Where the paper's figures go, and how their sweeps are run."""

    folder: Path
    effort: Effort
    picture_format: str
    seed: int
    workers: int | None
    scheduler: str | None
    overwrite: bool

    def save(self, figure: Any, name: str) -> None:
        save_figure(figure, self.folder / f"{name}.{self.picture_format}", dpi=120)


def paper_system(rate: int, rx_antennas: int, codebook: Codebook | None = None) -> System:
    """The paper's system at `rate` bits a user, two of which pick one of four antennas."""
    return System(codebook or Codebook.qam(2 ** (rate - 2)), 4, rx_antennas)


def add_legend(figure: Any, lines: list[Any]) -> None:
    """Adds one legend for all panels, below them."""
    rows = -(-len(lines) // 5)
    share = (0.15 + 0.25 * rows) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))
    figure.legend(handles=lines, loc="lower center", ncol=-(-len(lines) // rows), frameon=False)
