"""Draws a system's gains under a model."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..model.randomness import LAST_SEED, Stream, fill_normal
from ..model.system import System, checked_system
from ..parts import names_class
from .links import Links
from .model import ARRAY_FILE, ChannelModel
from .own import OwnGains
from .replay import Replay
from .scratch import Scratch
from .tdl import TappedDelayLine

Complex = NDArray[np.complex64]


class Gains:
    """The gains of one system, model and seed. They depend only on the symbol's index.

    A user's class or file is loaded here, and travels to workers in this object's pickle.
    A draw is one value for each link. It lasts for a fading block, or under TDL for a symbol.
    """

    def __init__(self, system: System, model: ChannelModel, seed: int) -> None:
        self.system, self.model = checked_system(system), model
        self.seed = checks.whole("seed", seed, 0, LAST_SEED)
        model.check(system)
        self._is_default = not model.is_own and model == ChannelModel()
        self._links = Links(system, model)
        self._own = _own_source(system, model, self.seed) if model.is_own else None
        self._tdl = TappedDelayLine(system, model, self._links, self.seed) if model.is_tdl else None
        self._held = 1 if self._tdl else model.block_length  # symbols for each draw

        powers = 10 ** (np.array(model.power_offsets_db or [0.0] * system.users) / 10)
        edge_users = np.nonzero(system.graph)[1]
        self._amplitudes = np.sqrt(powers[edge_users, None, None]).astype(np.float32)
        energies = (np.abs(system.codebook.array) ** 2).mean(axis=2).sum(axis=1)
        spread = (np.abs(system.spatial) ** 2).sum(axis=1).mean()
        received = float(powers @ energies * spread) / system.resources
        self.error_power = model.estimation_error * received  # left in a received sample

    @property
    def fingerprint(self) -> str:
        """A digest of the user's class or file, which the settings alone do not identify."""
        return self._own.fingerprint if self._own else ""

    @property
    def period(self) -> int:
        """The symbols after which the gains start again, or 0 if they never do."""
        return self._own.blocks * self._held if self._own else 0

    def as_drawn(self, start: int) -> tuple[int, int, int] | None:
        """The generator's seed, stream and position for the symbols from `start` on, if the gains
        are its values unchanged. That is so under the default model.
        """
        if not self._is_default:
            return None
        return self.seed, Stream.GAINS, start * math.prod(self.system.h_shape) % 2**64

    def draw(self, start: int, out: Complex, scratch: Scratch) -> Complex:
        """Fills `out` [n, E, Nt, Nr] with the gains that the receiver is told, for the symbols from
        `start` on. Returns the true ones, which are `out` itself if there is no estimation error.
        """
        first = start // self._held
        shape = -(-(start + len(out)) // self._held) - first, *self._links.shape
        true = scratch("true", out.shape) if self.model.estimation_error else out
        in_place = self._held == 1 and self._links.are_edges
        faded = true if in_place else scratch("faded", shape)
        self._fade(first, faded, scratch)
        if self.model.estimation_error:
            error = out if in_place else scratch("error", shape)
            fill_normal(self.seed, Stream.ESTIMATION_ERROR, first, error)
            error *= math.sqrt(self.model.estimation_error)
            self._spread(np.add(faded, error, out=error), start, out, scratch)
        self._spread(faded, start, true, scratch)
        return true

    def _fade(self, first: int, out: Complex, scratch: Scratch) -> None:
        """Fills `out` with gains of unit power, for each draw and link."""
        model = self.model
        if self._own:
            self._read(self._own, first, out)
        elif self._tdl:
            self._tdl.draw(first, out, scratch)
        elif model.fading == "awgn":
            out.fill(1)
        else:
            fill_normal(self.seed, Stream.GAINS, first, out)
        _correlate(out.swapaxes(0, 2), model.tx_correlation)
        _correlate(out.swapaxes(0, 3), model.rx_correlation)
        if model.k_factor:
            out *= math.sqrt(1 / (model.k_factor + 1))
            out += math.sqrt(model.k_factor / (model.k_factor + 1))

    def _read(self, source: OwnGains | Replay, first: int, out: Complex) -> None:
        """Fills `out` from a user's source. A link takes the gains of its first edge."""
        period = min(source.blocks or len(out), len(out))
        done = 0
        while done < period:
            piece = source.read(first + done, period - done)
            piece.take(self._links.first_edges, 1, out[done : done + len(piece)], "clip")
            done += len(piece)
        if done < len(out):
            out[done:] = out[np.arange(done, len(out)) % period]

    def _spread(self, gains: Complex, start: int, out: Complex, scratch: Scratch) -> None:
        """Copies gains from draws and links to symbols and edges, at each user's power.

        It may overwrite `gains`.
        """
        if not self._links.are_edges:
            edges = out if self._held == 1 else scratch("edges", (len(gains), *out.shape[1:]))
            gains = np.take(gains, self._links.of_edges, 1, edges, "clip")
        if self.model.power_offsets_db:
            gains *= self._amplitudes
        if gains is not out:
            draws = (start % self._held + np.arange(len(out))) // self._held
            gains.take(draws, 0, out, "clip")  # the default mode would go through a buffer


def _own_source(system: System, model: ChannelModel, seed: int) -> OwnGains | Replay:
    given = model.fading
    if isinstance(given, str) and not names_class(given) and (file := ARRAY_FILE.fullmatch(given)):
        return Replay(system, file[1], file[2])
    return OwnGains(system, given, seed)


def _correlate(antennas: Complex, correlation: float) -> None:
    """Gives independent values the correlation ρ^|i−j| along the first axis, in place."""
    if correlation:
        for i in range(1, len(antennas)):
            antennas[i] = (
                correlation * antennas[i - 1] + math.sqrt(1 - correlation**2) * antennas[i]
            )
