"""The format of a slot: where its pilots and symbols lie, and what a device's number decides."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..channels import ChannelModel
from ..fec.base import Code
from ..model import System
from ..settings import check_settings, setting

MOST_DEVICES = 2**16
MOST_SENDERS = 1000
_MOST_PILOTS = 2**14
# Streams of the core's generator. What is sent relies on these numbers.
_ROW_STREAM, _KEY_STREAM, POWER_STREAM = 16, 17, 18
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)

Complex = NDArray[np.complex64]
Real = NDArray[np.float32]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class SlotSettings:
    """The settings of a slot on which the senders and the receiver agree."""

    devices: int = setting(int, 256, "that might send, each with its own preamble", 1, MOST_DEVICES)
    pilots: int = setting(int, 192, "uses of a slot that hold preambles", 1, _MOST_PILOTS)
    pilot_share: float = setting(
        float, 0.2, "of a sender's energy that is in its pilots", 1e-3, 1 - 1e-3, metavar="SHARE"
    )
    power_spread_db: float = setting(
        float, 0.0, "width of the senders' powers, uniform in dB about 0", 0, 60, metavar="DB"
    )

    def __post_init__(self) -> None:
        check_settings(self)

    def checked_devices(self, name: str, devices: Any) -> Indices:
        """`devices` as an array [K] of devices' numbers."""
        given = checks.numeric(name, devices, "iu")
        if given.ndim != 1:
            raise ValueError(f"{name} must have shape [senders], got {list(given.shape)}")
        checks.whole("the number of senders", len(given), 0, MOST_SENDERS)
        if (wrong := given[(given < 0) | (given >= self.devices)]).size:
            raise ValueError(f"{name} must lie in 0…{self.devices - 1}, got {wrong[0]}")
        return given.astype(np.intp)


class SlotLayout:
    """The places of a slot's pilots and symbols, and the signal of each device.

    Pilot j belongs to antenna j mod Nt. Device k sends exp(2πi·k·rows[j // Nt] / size) there, so
    the preambles are columns of a partial DFT. Its data are the codewords of layer k mod U.

    Devices that share a layer would be alike on all its resources in flat fading, and so harder to
    tell apart. Therefore device k turns the layer's j-th resource by j·⌊k / U⌋ golden angles.

    A layer's edges are its resources. All layers get as many edges as the densest one, and a
    spare edge has the resource −1 and sends nothing.
    """

    def __init__(
        self, system: System, code: Code, settings: SlotSettings, channel: ChannelModel
    ) -> None:
        self.system, self.code, self.settings = system, code, settings
        pilots, antennas = settings.pilots, system.tx_antennas
        if pilots % antennas:
            raise ValueError(
                f"pilots must be a multiple of the {antennas} transmit antennas, got {pilots}"
            )
        self.symbols = -(-code.coded_bits // system.bits_per_user)
        self.uses = pilots + self.symbols * system.resources
        pilot_uses = _pilot_uses(pilots, self.uses, channel)
        self.pilot_uses = pilot_uses.reshape(-1, antennas).T.copy()  # [Nt, pilots / Nt]
        data_uses = np.delete(np.arange(self.uses), pilot_uses)
        self.data_uses = data_uses.reshape(self.symbols, -1).T.copy()  # [R, symbols]

        self.size = max(settings.devices, pilots // antennas)
        shuffled = _core.random_words(0, _ROW_STREAM, 0, self.size).argsort(kind="stable")
        self.rows = shuffled[: pilots // antennas]
        # While the rows' differences share a factor with `size`, that many devices look alike.
        alike = np.gcd(np.gcd.accumulate(shuffled - shuffled[0]), self.size)
        if pilots < (least := antennas * (1 + int((alike > 1).sum()))):
            raise ValueError(
                f"pilots must be at least {least} to tell {settings.devices} devices apart, "
                f"got {pilots}"
            )
        self.pilot_energy = settings.pilot_share * self.uses
        turns = np.exp(2j * np.pi * np.arange(self.size) / self.size)
        self._turns = (np.sqrt(self.pilot_energy / pilots) * turns).astype(np.complex64)

        pattern_energy = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        symbol_energy = (self.uses - self.pilot_energy) / self.symbols
        scale = np.sqrt(symbol_energy / system.codebook.energy / pattern_energy)
        self._codebook = (scale * system.codebook.array).astype(np.complex64)
        self._spatial = system.spatial.T.astype(np.complex64)
        self._edge_numbers = system.graph.T.cumsum(axis=1) - 1

        occupied = system.graph.T
        self._edges = np.argsort(~occupied, axis=1, kind="stable")[:, : occupied.sum(axis=1).max()]
        self._resources = np.where(np.take_along_axis(occupied, self._edges, 1), self._edges, -1)
        offsets = np.array(channel.power_offsets_db or [0] * system.users)
        self._layer_powers = (10 ** (offsets / 10)).astype(np.float32)
        self._weights = 1 << np.arange(system.bits_per_user)[::-1]
        self.labels = (np.arange(system.message_count)[:, None] & self._weights > 0).astype("f4")

    def resources(self, devices: Indices) -> Indices:
        """The resource of each edge of these devices, [K, D]."""
        return self._resources[devices % self.system.users]

    def mean_powers(self, devices: Indices) -> Real:
        """The power at which these devices arrive, before the spread and fading."""
        return self._layer_powers[devices % self.system.users]

    def codewords(self, devices: Indices) -> Complex:
        """The codebook [K, R, M] of these devices."""
        copies, layers = np.divmod(devices, self.system.users)
        turns = np.exp(1j * _GOLDEN_ANGLE * copies[:, None] * self._edge_numbers[layers])
        return self._codebook[layers] * turns.astype(np.complex64)[:, :, None]

    def points(self, devices: Indices) -> Complex:
        """What each edge and antenna of these devices sends for each message: [K, D, Nt, Q]."""
        edges = self._edges[devices % self.system.users]
        words = self.codewords(devices)[np.arange(len(devices))[:, None], edges]
        points = words[:, :, None, None, :] * self._spatial[:, :, None]
        return points.reshape(*points.shape[:3], self.system.message_count)

    @cached_property
    def lags(self) -> Indices:
        """The difference of each pair of `rows`, flattened."""
        return (np.subtract.outer(self.rows, self.rows) % self.size).ravel()

    def preambles(self, devices: Indices) -> Complex:
        """The pilots [K, pilots / Nt] that each antenna of these devices sends."""
        return self._turns.take(np.outer(devices, self.rows) % self.size)

    def keys(self, devices: Indices) -> tuple[Indices, NDArray[np.uint8]]:
        """Each device's interleaver and scrambler, both [K, symbols·η].

        Bit i of a codeword, padded with zeros, is added to flips[i] and sent at places[i].
        """
        length = self.symbols * self.system.bits_per_user
        words = np.empty((len(devices), length), np.uint32)
        for row, device in zip(words, devices.tolist(), strict=True):
            row[:] = _core.random_words(device, _KEY_STREAM, 0, length)
        places = (words >> 16).astype(np.uint16).argsort(axis=1, kind="stable")
        return places, (words & 1).astype(np.uint8)

    def messages(self, codewords: NDArray[Any], places: Indices, flips: NDArray[Any]) -> Indices:
        """The messages [K, symbols] that carry `codewords` [K, n], under the senders' keys."""
        scrambled = flips.copy()
        scrambled[:, : self.code.coded_bits] ^= codewords
        sent = np.empty_like(scrambled)
        np.put_along_axis(sent, places, scrambled, axis=1)
        return sent.reshape(len(sent), self.symbols, len(self._weights)) @ self._weights

    def signals(self, devices: Indices, messages: Indices) -> Complex:
        """What the antennas send [K, Nt, uses] for `messages` [K, symbols]."""
        antennas = self.system.tx_antennas
        x = np.zeros((len(devices), antennas, self.uses), np.complex64)
        preambles, points = self.preambles(devices), self.points(devices)
        for antenna in range(antennas):
            x[:, antenna, self.pilot_uses[antenna]] = preambles
        for edge, resources in enumerate(self.resources(devices).T):
            on = np.flatnonzero(resources >= 0)[:, None]
            x[on, :, self.data_uses[resources[on[:, 0]]]] = points[on, edge, :, messages[on[:, 0]]]
        return x


def _pilot_uses(pilots: int, uses: int, channel: ChannelModel) -> Indices:
    """Pilots come first. With Doppler, their OFDM symbols are spread evenly over the slot."""
    width = channel.subcarriers
    if channel.is_tdl and pilots % width:
        raise ValueError(
            f"pilots must fill whole OFDM symbols: give a multiple of the {width} subcarriers, "
            f"got {pilots}"
        )
    if not channel.doppler:
        return np.arange(pilots)
    count = pilots // width
    rows = (2 * np.arange(count) + 1) * (uses // width) // (2 * count)
    return (rows[:, None] * width + np.arange(width)).ravel()
