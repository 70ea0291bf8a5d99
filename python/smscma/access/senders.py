"""What the receiver believes about the senders that it has found."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.randomness import Stream, complex_normal
from .basis import Basis
from .layout import Complex, Indices, Real, SlotLayout


class Senders:
    """A table with a row for each sender.

    A sender has D edges, Nt antennas and d basis functions. A stream is one antenna with one
    function, so each stream has one unknown gain for each receive antenna.
    """

    devices: Indices  # [K]
    decoded: NDArray[np.bool_]  # [K]
    puzzling: NDArray[np.bool_]  # [K]: whether it failed with ample LLRs, as two senders in one do
    powers: Real  # [K]: the variance of the gains' prior
    strengths: Real  # [K]: the mean power of the gains in this slot, as last estimated
    points: Complex  # [K, D, Nt, Q]: what is sent for each message
    pilots: Complex  # [K, Nt, d, pilots / Nt]: what each stream sends
    gains: Complex  # [K, Nt, d, Nr]: as last estimated
    means: Complex  # [K, D, Nt, symbols]: of what is sent
    variances: Real  # [K, D, Nt]: of what is sent, averaged over the symbols
    site_means: Complex  # with `site_variances`, what `MatrixDetection` has in place of those two
    site_variances: Real
    feedback: Real  # [K, symbols, η]: the decoder's extrinsic LLRs, as the detector's prior
    places: Indices  # [K, symbols·η], with `flips` the keys of `SlotLayout.keys`
    flips: NDArray[np.uint8]
    _columns: tuple[str, ...]

    def __init__(self, layout: SlotLayout, basis: Basis) -> None:
        self.layout, self.basis = layout, basis
        self.width = layout.system.tx_antennas * basis.size  # the streams of a sender
        self.are_detected = False  # whether `means` holds anything to learn gains from
        empty = self._rows(np.zeros(0, np.intp), np.zeros(0, np.float32))
        vars(self).update(empty, _columns=tuple(empty))

    def __len__(self) -> int:
        return len(self.devices)

    @property
    def waiting(self) -> Indices:
        """The rows of the senders whose packets have not passed."""
        return np.flatnonzero(~self.decoded)

    def streams(self, rows: Indices) -> Indices:
        """The numbers of these senders' streams, [n, Nt·d]."""
        return rows[:, None] * self.width + np.arange(self.width)

    def add(self, devices: Indices, powers: Real) -> None:
        for name, rows in self._rows(devices, powers).items():
            setattr(self, name, np.concatenate([getattr(self, name), rows]))

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        for name in self._columns:
            setattr(self, name, getattr(self, name)[wanted])

    def pilot_streams(self, devices: Indices) -> Complex:
        """What each stream of these devices sends in its antenna's pilots."""
        return self.layout.preambles(devices)[:, None, None] * self.basis.pilots

    def learn_powers(self, blurs: Real) -> None:
        """Follows the latest `gains`, whose errors have the variances `blurs` [K, Nt]."""
        _, antennas, _, receivers = self.gains.shape
        energies = abs_squared(self.gains).sum(axis=(1, 3)) @ self.basis.shares / receivers
        self.strengths = (energies + blurs.sum(axis=1)) / antennas
        if spread := self.layout.settings.power_spread_db:
            centres, most = self.layout.mean_powers(self.devices), 10 ** (spread / 20)
            self.powers = self.strengths.clip(centres / most, centres * most)

    def believe(self, rows: Indices, beliefs: Real) -> None:
        """Sets these senders' means and variances from `beliefs` [n, Q, symbols]."""
        points = self.points[rows]
        table = np.stack([points.real, points.imag, abs_squared(points)], axis=1)
        sums = table.reshape(len(rows), -1, table.shape[-1]) @ beliefs
        real, imaginary, energy = sums.reshape(*table.shape[:-1], -1).swapaxes(0, 1)
        self.means.real[rows], self.means.imag[rows] = real, imaginary
        self.variances[rows] = np.maximum((energy - real**2 - imaginary**2).mean(axis=3), 0)
        self.are_detected = True

    def settle(self, rows: Indices, codewords: NDArray[np.uint8]) -> None:
        """Takes these senders' symbols as known from now on."""
        messages = self.layout.messages(codewords, self.places[rows], self.flips[rows])
        points = self.points[rows[:, None], :, :, messages]
        self.means[rows], self.variances[rows] = np.moveaxis(points, 1, -1), 0
        self.decoded[rows], self.puzzling[rows] = True, False

    def shake_twins(self, seed: int) -> bool:
        """Moves apart, at random, the gains of waiting senders who share a number, if any do.

        Their pilots give only the sum of their gains, and the estimate may stick at half each.
        """
        rows = self.waiting[np.argsort(self.devices[self.waiting])]
        puzzling = self.puzzling[rows]
        pairs = np.flatnonzero((np.diff(self.devices[rows]) == 0) & (puzzling[1:] | puzzling[:-1]))
        first, second = rows[pairs], rows[pairs + 1]
        middle = (self.gains[first] + self.gains[second]) / 2
        step = complex_normal(seed, Stream.GAINS, 0, len(pairs), self.gains.shape[1:])
        step *= np.sqrt(self.powers[first] / 2)[:, None, None, None]
        self.gains[first], self.gains[second] = middle + step, middle - step
        self.feedback[first] = self.feedback[second] = 0
        return len(pairs) > 0

    def to_decoder(self, rows: Indices, llrs: Real) -> Real:
        """The detector's LLRs [K, symbols, η] as the decoder's [K, n]."""
        n = self.layout.code.coded_bits
        ordered = np.take_along_axis(llrs.reshape(len(rows), -1), self.places[rows, :n], axis=1)
        return ordered * (1 - 2 * self.flips[rows, :n].astype(np.float32))

    def feed_back(self, rows: Indices, llrs: Real) -> None:
        """Keeps the decoder's LLRs [K, n] as the prior of the next detection."""
        n = self.layout.code.coded_bits
        flat = self.feedback.reshape(len(self), -1)
        flat[rows[:, None], self.places[rows, :n]] = np.where(self.flips[rows, :n], -llrs, llrs)

    def _rows(self, devices: Indices, powers: Real) -> dict[str, NDArray[Any]]:
        layout, system, count = self.layout, self.layout.system, len(devices)
        points = layout.points(devices)
        means = points.mean(axis=3, keepdims=True).repeat(layout.symbols, axis=3)
        variances = points.var(axis=3)
        places, flips = layout.keys(devices)
        pilots = self.pilot_streams(devices)
        return {
            "devices": devices,
            "decoded": np.zeros(count, bool),
            "puzzling": np.zeros(count, bool),
            "powers": powers.astype(np.float32),
            "strengths": powers.astype(np.float32),
            "points": points,
            "pilots": pilots,
            "gains": np.zeros((*pilots.shape[:3], system.rx_antennas), np.complex64),
            "means": means,
            "variances": variances,
            "site_means": means,
            "site_variances": variances,
            "feedback": np.zeros((count, layout.symbols, system.bits_per_user), np.float32),
            "places": places,
            "flips": flips,
        }


def abs_squared(values: Complex) -> Real:
    return values.real**2 + values.imag**2
