"""The transmitter and the receiver of grant-free slots."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..channels.model import ChannelModel, as_model
from ..fec import checked_code
from ..fec.base import checked_bits
from ..link.rounds import checked_rounds
from ..model.system import System, checked_system
from .basis import Basis, eigenfunctions
from .detection import AUTOMATIC, checked_detector
from .estimation import Estimator, ToldGains
from .layout import MOST_SENDERS, Complex, Indices, SlotLayout, SlotSettings
from .receiver import SlotReception
from .search import Search
from .senders import Senders

USUAL_ROUNDS = 50
# A basis function is estimated if a sender's energy along it is at least this times σ².
_FAINTEST = 0.2
# σ² counts as at least this share of the received power, which single precision can resolve.
_LEAST_NOISE = 1e-6
_LOUDEST = 1e12  # the limit of the received power and of σ², for gains of about unit power
# These settings of a channel describe symbols, layers or a told receiver, and not a slot.
NOT_FOR_SLOTS = ("block_length", "flat", "estimation_error", "downlink")


class SlotReport(NamedTuple):
    """What the receiver made of a slot."""

    devices: Indices  # [K']: the sender of each packet that passed, in rising order
    bits: NDArray[np.uint8]  # [K', k]
    found: Indices  # the devices that seem to have sent, whether their packets passed or not


@dataclass(frozen=True, eq=False, repr=False)
class AccessLink:
    """Slots in which any of `devices` may send one packet, without asking first.

    A slot has `pilots` + symbols·R uses. A sender's energy in it is `uses` on average, so its SNR
    is 1/σ², and `pilot_share` of that is in its preamble. The receiver knows the statistics in
    `channel`, and that powers are uniform in decibels over `power_spread_db`.

    `code` needs a check. `detector` is a spelling or a class. With "auto", EP serves up to 16
    receive antennas and 64 senders, and a form of EP for large matrices serves more, or takes over
    when stuck. The receiver takes at most `rounds` rounds of detection and decoding.

    A link is immutable, and several threads may share one.
    """

    system: System
    code: Any
    devices: int = SlotSettings.devices
    pilots: int = SlotSettings.pilots
    pilot_share: float = SlotSettings.pilot_share
    channel: Any = None
    power_spread_db: float = SlotSettings.power_spread_db
    detector: Any = AUTOMATIC
    rounds: int = USUAL_ROUNDS
    _layout: SlotLayout = field(init=False)
    _functions: Complex = field(init=False)

    def __post_init__(self) -> None:
        system, code = checked_system(self.system), checked_code(self.code)
        if not code.has_check:
            raise ValueError(
                f"code must have a check, to tell a packet from noise, and {code.spelling} has "
                "none: use one with a CRC, such as polar:160,576:crc=16, or an LDPC code"
            )
        if defect := code.defect():
            warnings.warn(defect, stacklevel=3)
        settings = SlotSettings(self.devices, self.pilots, self.pilot_share, self.power_spread_db)
        channel = _checked_channel(self.channel, system)
        layout = SlotLayout(system, code, settings, channel)
        vars(self).update(
            vars(settings),
            code=code,
            channel=channel,
            detector=checked_detector(system, self.detector),
            rounds=checked_rounds(self.rounds),
            _layout=layout,
            _functions=eigenfunctions(layout, channel),
        )

    @property
    def uses(self) -> int:
        """The length of a slot."""
        return self._layout.uses

    @property
    def symbols(self) -> int:
        """The symbols that carry a packet. Each takes R uses."""
        return self._layout.symbols

    def transmit(self, devices: ArrayLike, bits: ArrayLike) -> Complex:
        """What each antenna sends [K, Nt, uses], for `devices` [K] with `bits` [K, k]."""
        layout = self._layout
        numbers = layout.settings.checked_devices("devices", devices)
        k = self.code.info_bits
        given = checks.numeric("bits", bits, "biu")
        packets = checked_bits(given if given.size else np.zeros((0, k), np.uint8), (k,))
        if len(packets) != len(numbers):
            raise ValueError(
                f"bits must hold a packet for each of {len(numbers)} devices, got {len(packets)}"
            )
        messages = layout.messages(self.code.encode(packets), *layout.keys(numbers))
        return layout.signals(numbers, messages)

    def receive(self, y: ArrayLike, noise_var: float) -> tuple[Indices, NDArray[np.uint8]]:
        """The packets that passed their check in y [Nr, uses]: devices [K'] and bits [K', k]."""
        report = self.examine(y, noise_var)
        return report.devices, report.bits

    def examine(
        self,
        y: ArrayLike,
        noise_var: float,
        senders: ArrayLike | None = None,
        gains: Iterable[ArrayLike] | None = None,
    ) -> SlotReport:
        """As `receive`, but it also reports who was found.

        For comparison, the receiver may be told the `senders` [K], and with them their `gains`:
        [Nt, Nr] for each, or [Nt, Nr, uses].
        """
        layout = self._layout
        samples, power = self._checked_samples(y)
        noise_var = checks.real("noise_var", np.asarray(noise_var)[()], 0, _LOUDEST)
        noise_var = max(noise_var, _LEAST_NOISE * max(power, 1e-6))
        told = layout.settings.checked_devices("senders", [] if senders is None else senders)
        least = _FAINTEST * noise_var / self.uses if gains is None else 0
        count = len(told) or min(power - noise_var, self.devices, MOST_SENDERS)
        table = Senders(layout, Basis(layout, self._functions, least, count))
        estimator = (Estimator if gains is None else ToldGains)(table, samples, noise_var)
        if len(told):
            table.add(told, layout.mean_powers(told))
        if gains is not None:
            table.gains = _projected(gains, table)
        search = Search(estimator) if senders is None else None
        packets = sorted(SlotReception(estimator, search, self.detector).run(self.rounds))
        bits = np.frombuffer(bytearray().join(packet for _, packet in packets), np.uint8)
        devices = np.array([device for device, _ in packets], np.intp)
        return SlotReport(devices, bits.reshape(-1, self.code.info_bits), np.unique(table.devices))

    def _checked_samples(self, y: ArrayLike) -> tuple[Complex, float]:
        """y in single precision, and its mean power."""
        given, shape = checks.numeric("y", y), (self.system.rx_antennas, self.uses)
        if given.shape != shape:
            raise ValueError(f"y must have shape {list(shape)}, got {list(given.shape)}")
        samples = checks.finite("y", checks.packed(given, np.complex64))
        power = np.mean(np.abs(samples, dtype=float) ** 2)
        return samples, checks.real("the mean power of y", power, 0, _LOUDEST)

    def __repr__(self) -> str:
        return (
            f"<AccessLink: {self.devices} devices, {self.code.spelling}, "
            f"{self.pilots} pilots in {self.uses} uses>"
        )


def _checked_channel(given: object, system: System) -> ChannelModel:
    channel = as_model(given)
    if channel.is_own:
        raise ValueError(
            "fading must be built in for grant-free access, whose receiver needs its statistics"
        )
    for name in NOT_FOR_SLOTS:
        if getattr(channel, name) != getattr(ChannelModel, name):
            raise ValueError(
                f"{name} does not apply to grant-free access, where each sender has gains of its "
                "own for a slot, and the receiver estimates them"
            )
    if channel.doppler > channel.subcarrier_spacing / 2:
        raise ValueError(
            "doppler must be under half the subcarrier_spacing, or pilots say nothing of the next "
            f"OFDM symbol: got {channel.doppler:g} Hz"
        )
    channel.check(system)
    return channel


def _projected(gains: Iterable[ArrayLike], senders: Senders) -> Complex:
    """Each sender's true gains as those of its streams, [K, Nt, d, Nr]."""
    functions, (_, antennas, _, receivers) = senders.basis.functions, senders.gains.shape
    inverse, uses, projected = np.linalg.pinv(functions), functions.shape[1], []
    for given in gains:
        one = checks.finite("gains", checks.numeric("gains", given))
        if one.shape not in ((antennas, receivers), (antennas, receivers, uses)):
            raise ValueError(
                f"a sender's gains must have shape [{antennas}, {receivers}] or "
                f"[{antennas}, {receivers}, {uses}], got {list(one.shape)}"
            )
        streams = one @ inverse if one.ndim == 3 else one[:, :, None] * inverse.sum(axis=0)
        projected.append(streams.swapaxes(1, 2))
    if len(projected) != len(senders):
        raise ValueError(
            f"gains needs senders, and as many: got {len(projected)} and {len(senders)}"
        )
    return np.array(projected, np.complex64).reshape(senders.gains.shape)
