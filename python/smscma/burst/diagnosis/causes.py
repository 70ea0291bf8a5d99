"""From the measurements of one snapshot to the likely causes of trouble, each in a sentence."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .antennas import AntennaState
from .signals import BurstEvidence

_CLIPPED = 0.005  # of the samples; the distortion is then about 35 dB down
_FAINT_DBFS = -55  # three steps of a 12-bit converter
_VAGUE = ("settings", "weak")
_MISFIT = 2.5  # times the noise. With the right settings the gains' errors make it about 1.3.
_OFFSETS = 0.1  # subcarriers between two users, at which each leaks −21 dB onto other carriers
_NEAR_FAR_DB = 6
_EXPLAINS = 0.1  # of what is left. By chance an image has 0.1% of it, and the copies 3% or so.


class Cause(NamedTuple):
    kind: str  # snapshots agree on a cause if they agree on this
    sentence: str


SILENCE = Cause(
    "silence",
    "No burst was found: nobody sends, the signal is too weak, or the frequency, sample rate or "
    "sample format differs from the sender's.",
)
_OTHER_SETTINGS = Cause(
    "settings",
    "The settings probably differ from the sender's: the preamble is clear, but the rest does not "
    "fit. Compare the codebook, the transmit antennas and cyclic_prefix.",
)


def of_antennas(antennas: Sequence[AntennaState], has_burst: bool) -> Iterator[Cause]:
    loudest = max(antennas, key=lambda antenna: antenna.level_dbfs)
    if clipping := [i for i, antenna in enumerate(antennas) if antenna.clipped > _CLIPPED]:
        share = max(antenna.clipped for antenna in antennas)
        yield Cause(
            "clipping",
            f"The receiver is clipping, in up to {share:.1%} of the samples on "
            f"{_listed('antenna', clipping)}, which reads as a low SNR: lower the gain.",
        )
    elif loudest.steps < np.inf or loudest.level_dbfs < _FAINT_DBFS:
        steps = f", or {loudest.steps} steps of the converter" if loudest.steps < np.inf else ""
        yield Cause(
            "gain",
            f"There is too little gain: the level is only {loudest.level_dbfs:.0f} dBFS{steps}. "
            "Raise it, until the bursts lie near -20 dBFS.",
        )
    if not has_burst:
        return
    best = max(antennas, key=_over_noise)
    for index, antenna in enumerate(antennas):
        gap, more = _over_noise(best) - _over_noise(antenna), antenna.noise_dbfs - best.noise_dbfs
        if gap > 6 and more > 6:
            yield Cause(
                f"noisy {index}",
                f"Antenna {index} is noisy, by {more:.0f} dB more than the best one, and counts "
                "for little: check its amplifier, and look for an interferer near it.",
            )
        elif gap > 18 or (gap > 5 and _over_noise(antenna) < 1.5):
            yield Cause(
                f"dead {index}",
                f"Antenna {index} is dead, or nearly: check its cable, and the radio's port.",
            )


def without_burst(found_size: int | None, fft_size: int) -> Cause:
    """`found_size` is the FFT size of any preamble in the samples."""
    if found_size is None:
        return SILENCE
    if found_size != fft_size:
        return Cause(
            "fft_size",
            f"The settings differ from the sender's: its fft_size is {found_size}, not {fft_size}.",
        )
    return _OTHER_SETTINGS


def of_burst(burst: BurstEvidence) -> Cause | None:
    """The first cause that fits. Each test relies on those before it having found nothing."""
    if not burst.report.failed:
        return _late_user(burst)
    tests = _pilot_period, _late_user, _strong_user, _other_frames, _offsets, _misfit
    return next(filter(None, (test(burst) for test in tests)), None) or _weak_signal(burst)


def likeliest(found: Sequence[Cause]) -> Cause:
    """The latest of the commonest kind. A vague kind counts half, as a missed test leaves it."""
    votes = Counter(cause.kind for cause in found)
    return max(reversed(found), key=lambda cause: votes[cause.kind] / (1 + (cause.kind in _VAGUE)))


def _pilot_period(burst: BurstEvidence) -> Cause | None:
    layout, sent = burst.layout, burst.pilot_period
    expected = layout.pilot_period and min(layout.pilot_period, layout.data_symbols)
    if sent == expected or burst.report.packets or (not sent and burst.misfit.mean() < _MISFIT):
        return None
    theirs = f"after {sent} data symbols" if sent else "nowhere"
    return Cause(
        "pilot_period",
        f"The settings differ from the sender's: its pilots come again {theirs}, but pilot_period "
        f"is {layout.pilot_period or 'not set'}.",
    )


def _late_user(burst: BurstEvidence) -> Cause | None:
    user, timing = max(burst.timings.items(), key=lambda each: abs(each[1]))
    if abs(timing) <= 0.75 * burst.layout.cyclic_prefix:
        return None
    word = "late" if timing > 0 else "early"
    return Cause(
        f"{word} {user}",
        f"User {user} is {abs(timing):.0f} samples {word}, too much for a prefix of "
        f"{burst.layout.cyclic_prefix}: correct its timing, or use a longer cyclic_prefix.",
    )


def _offsets(burst: BurstEvidence) -> Cause | None:
    spread = np.ptp([user.frequency_offset for user in burst.users])
    if spread < _OFFSETS or burst.misfit.mean() > _MISFIT:  # then the offsets are not to be trusted
        return None
    return Cause(
        "offsets",
        f"The users' frequencies lie {spread:.2f} subcarriers apart: let the terminals follow "
        "beacons, or give the radios one reference.",
    )


def _strong_user(burst: BurstEvidence) -> Cause | None:
    weak = max((user for user in burst.users if not user.good), key=lambda user: user.snr_db)
    strong = [user for user in burst.users if user.snr_db > weak.snr_db + _NEAR_FAR_DB]
    for flaw, measure in (("IQ imbalance", burst.image), ("phase noise", burst.wander)):
        found = [(*measure(user.user), user) for user in strong]
        if sum(share for _, share, _ in found) > _EXPLAINS * (1 + len(found)) / 2:
            level, _, user = max(found, key=lambda each: each[1])
            return Cause(
                flaw,
                f"User {user.user} is {user.snr_db - weak.snr_db:.0f} dB stronger than user "
                f"{weak.user}, and its {flaw}, at {level:.0f} dBc, drowns that user: bring their "
                "powers closer.",
            )
    return None


def _other_frames(burst: BurstEvidence) -> Cause | None:
    """The symbols fit, or fit until the sender's burst ends, and yet no frame does."""
    by_symbol = burst.misfit.mean(axis=1)
    ends = by_symbol[:3].mean() < _MISFIT and np.any(by_symbol[1:] > 2 * _MISFIT * by_symbol[:-1])
    sure = burst.expected_errors[list(burst.report.failed)] < 0.3
    if burst.report.packets or not (ends or (by_symbol.mean() < _MISFIT and sure.mean() >= 0.5)):
        return None
    return Cause(
        "frames",
        "The settings differ from the sender's: the symbols are clear, but no CRC holds. Compare "
        "payload_bytes and the code.",
    )


def _misfit(burst: BurstEvidence) -> Cause | None:
    misfit, graph = burst.misfit, burst.layout.system.graph.astype(bool)
    by_resource = misfit.mean(axis=0)
    if by_resource.max() < _MISFIT:
        return None
    if misfit[-3:].mean() > _MISFIT * misfit[:3].mean():
        return Cause(
            "motion",
            "The channel or a sample clock moves during a burst: use a pilot_period, or shorter "
            "packets.",
        )
    for user in burst.report.failed:
        own, others = by_resource[graph[:, user]], by_resource[~graph[:, user]]
        if others.size and own.min() > 1.5 * others.max():
            return Cause(
                f"shared {user}",
                f"Two terminals probably share user number {user}, or that user's codebook differs "
                "from this link's: its pilots fit, but its data do not.",
            )
    return _OTHER_SETTINGS


def _weak_signal(burst: BurstEvidence) -> Cause:
    if burst.lock.has_tones:
        return Cause("tones", "Steady tones in the band cost packets: see the spectrum.")
    weak = min((user for user in burst.users if not user.good), key=lambda user: user.snr_db)
    return Cause(
        "weak",
        f"The SNR is too low for this link, with {weak.snr_db:.0f} dB for user {weak.user}: raise "
        "the terminals' power, or use a code or more receive antennas.",
    )


def _over_noise(antenna: AntennaState) -> float:
    return antenna.level_dbfs - antenna.noise_dbfs


def _listed(noun: str, numbers: Sequence[int]) -> str:
    return f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"
