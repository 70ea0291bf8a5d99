"""EXIT charts: how much a detector and a decoder tell each other of the coded bits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import checks, limits
from ..channels.gains import Gains
from ..channels.model import as_model
from ..fec.base import KNOWN, Decoded, Feedback
from ..files import StrPath
from ..link import gmi
from ..link.coded import CodedLink
from ..link.rounds import Findings, as_prior, checked_rounds
from ..link.traffic import CodedTraffic, Draw
from ..model import System
from ..model.randomness import LAST_SYMBOL
from ..plotting.transfer import draw_transfer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OPEN = 0.99  # the tunnel is open if the curves let the decoder's information get this far
_BITS = 2**17  # coded bits by default, which measure a detector's curve to about ±0.003
_MOST_POINTS = 1001
_MOST_STEPS = 1000  # between the curves, in search of where they meet


@dataclass(frozen=True, eq=False)
class ExitChart:
    """Two transfer curves, and the path of real rounds. Information is in bits per coded bit."""

    detector_name: str
    code_name: str
    snr_db: float
    prior: NDArray[np.float64]  # [points], from 0 to 1: the information that goes in
    detector: NDArray[np.float64]  # [points]: the extrinsic information that the detector gives
    decoder: NDArray[np.float64]  # [points]: the same for the decoder
    path: NDArray[np.float64]  # [rounds, 2]: what the detector, then the decoder gave in each round
    fer: NDArray[np.float64]  # [rounds]: the share of codewords that were wrong after each round

    @property
    def reach(self) -> float:
        """The decoder's information where the curves first meet: what endless rounds would give."""
        known = 0.0
        for _ in range(_MOST_STEPS):
            detected = np.interp(known, self.prior, self.detector)
            known = max(known, float(np.interp(detected, self.prior, self.decoder)))
        return known

    @property
    def is_open(self) -> bool:
        """Whether a tunnel between the curves leads to the right edge, so that rounds succeed."""
        return self.reach >= OPEN

    def plot(self, out: StrPath | None = None, title: str = "", style: str = "screen") -> Figure:
        """The chart as a Matplotlib figure, also saved if `out` is given, as by `plot_results`."""
        return draw_transfer([self], out, title, style)


def exit_chart(
    system: System,
    code: Any,
    snr_db: float,
    detector: Any = None,
    *,
    channel: Any = None,
    rounds: int = 8,
    points: int = 41,
    frames: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> ExitChart:
    """Measures the EXIT chart of a soft detector ("mpa:3" by default) and a code.

    For the curves, each is given Gaussian LLRs at `points` levels of information. The path follows
    `rounds` of a `CodedLink`. All use the first `frames` of a sweep with this seed, by default
    enough for 131,072 coded bits, and average over the users. `channel` is as for a sweep.
    `progress` is called with the share done.
    """
    link = CodedLink(system, code, detector)
    snr_db = checks.real("snr_db", snr_db, -limits.SNR_DB, limits.SNR_DB)
    if not link.code.soft:
        raise ValueError(f"{link.code.spelling} has no soft output: give it a method extrinsic")
    if frames is None:
        frames = math.ceil(_BITS / (system.users * link.code.coded_bits))
    frames = checks.whole("frames", frames, high=LAST_SYMBOL // link.symbols)
    prior = np.linspace(0, 1, checks.whole("points", points, 2, _MOST_POINTS))
    curves = [(_deviation(level), _Meter(), _Meter()) for level in prior]
    path = [(_Meter(), _Meter()) for _ in range(checked_rounds(rounds))]
    lost = np.zeros(rounds)

    traffic = CodedTraffic(Gains(system, as_model(channel), seed), link)
    rng = np.random.default_rng(seed)
    for draw in traffic.draws(snr_db, traffic.batches(frames)):
        bits = draw.data.reshape(-1, link.code.info_bits)
        words = link.code.encode(bits)
        noise = rng.standard_normal(words.shape, np.float32)  # shared, so the curves are smooth
        for point, (deviation, from_detector, from_decoder) in enumerate(curves):
            llrs = _gaussian_llrs(words, deviation, noise)
            from_detector.add(_detected(link, draw, llrs), words)
            from_decoder.add(link.code.extrinsic(llrs), words)
            if progress:
                progress((draw.steps.start + len(draw.steps) * (point + 1) / points) / frames)
        for index, (detected, fed_back, decided) in enumerate(_rounds(link, draw, rounds)):
            path[index][0].add(detected, words)
            path[index][1].add(fed_back, words)
            lost[index] += (decided != bits).any(axis=1).sum()

    return ExitChart(
        link.detector.spelling,
        link.code.spelling,
        snr_db,
        prior,
        np.array([meter.information for _, meter, _ in curves]),
        np.array([meter.information for _, _, meter in curves]),
        np.array([[meter.information for meter in pair] for pair in path]),
        lost / (frames * system.users),
    )


class _Meter:
    """Measures the information in LLRs at their best scale, which is their GMI.

    For true LLRs that is the mutual information, and overconfident ones are not counted below 0.
    """

    def __init__(self) -> None:
        self._losses, self._bits = np.zeros(len(gmi.SCALES), np.int64), 0

    def add(self, llrs: NDArray[Any], words: NDArray[np.uint8]) -> None:
        single = checks.packed(llrs, np.float32)
        self._losses += gmi.sum_losses(single.reshape(-1, 1, 1), words.reshape(-1, 1, 1))
        self._bits += words.size

    @property
    def information(self) -> float:
        return gmi.user_rates(self._losses.tolist(), self._bits, 1)[0]


def _detected(link: CodedLink, draw: Draw, prior: NDArray[np.float32]) -> NDArray[np.float32]:
    """The detector's extrinsic values. They and the prior are by codeword, [codewords, n]."""
    given = link.frame.to_prior(prior)
    return link.frame.to_blocks(link.detector.extrinsic(draw.y, draw.h, draw.noise_var, given))


def _rounds(link: CodedLink, draw: Draw, rounds: int) -> Iterator[tuple[NDArray[Any], ...]]:
    """For each round, and by codeword: the detector's LLRs, its next prior, and the decided bits.

    Unlike a receiver, it goes on detecting the frames that are done, since they count in the mean.
    """
    code, everyone = link.code, np.ones(draw.data.shape[:2], bool)
    found = Findings((len(everyone), link.system.users), code)
    detected = link.frame.to_blocks(link.detector.llrs(draw.y, draw.h, draw.noise_var))
    extrinsic = np.zeros_like(detected)
    for rounds_left in reversed(range(rounds)):
        wanted = found.open(everyone)
        if wanted.any():
            result = code.decoded(detected[wanted.ravel()], Feedback.UNSURE)
            found.update(wanted, result)
            extrinsic[wanted.ravel()] = result.extrinsic
        bits = found.bits.reshape(len(detected), -1)
        prior = as_prior(code, Decoded(bits, found.passed.ravel(), extrinsic))
        yield detected, prior, bits
        if rounds_left:
            detected = _detected(link, draw, prior)


def _gaussian_llrs(
    words: NDArray[np.uint8], deviation: float, noise: NDArray[np.float32]
) -> NDArray[np.float32]:
    """True LLRs of `words`, as from a channel with Gaussian noise. Infinity makes them certain."""
    signs = words * np.float32(2) - 1
    if deviation == math.inf:
        return KNOWN * signs
    return deviation**2 / 2 * signs + deviation * noise


def _deviation(information: float) -> float:
    """The inverse of ten Brink's J: the standard deviation of Gaussian LLRs that hold this much."""
    from scipy.optimize import brentq  # late, for the sake of --help

    if information in (0, 1):
        return math.inf if information else 0
    nodes, weights = np.polynomial.hermite_e.hermegauss(101)

    def excess(deviation: float) -> float:
        losses = np.logaddexp2(0, -(deviation**2 / 2 + deviation * nodes) / math.log(2))
        return 1 - weights @ losses / weights.sum() - information

    return brentq(excess, 0, 20)
