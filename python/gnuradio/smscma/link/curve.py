"""A block that measures BER against SNR, and steers the channel's SNR to do so."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import System, checks
from smscma.files import StrPath, user_path, write_csv
from smscma.limits import SNR_DB
from smscma.link.errors import Errors, Tally
from smscma.model.system import checked_system
from smscma.plotting import literal, new_figure, save_figure

from ..runtime import DONE, Arrays, StepBlock
from .probes import checked_limit
from .streams import SNR_TAG, bit_ports, unpacked

_PORT = pmt.intern("snr_db")


class ber_curve(StepBlock):
    """Sent bits in, then the bits of one detector for each of `labels`; it measures BER by SNR.

    Connect its message output `snr_db` to the channel's input. It asks for one SNR after another,
    and moves on when every detector has `max_errors`, or after `max_bits`. After the last, the run
    ends. The channel's tags say which symbol had which SNR, so none is counted at the wrong one.
    """

    def __init__(
        self,
        system: System,
        snrs_db: Sequence[float],
        labels: Sequence[str],
        max_errors: int = 200,
        max_bits: int = 10_000_000,
    ) -> None:
        self._symbol_bits = checked_system(system).users * system.bits_per_user
        given = checks.numeric("snrs_db", snrs_db, "iuf").ravel()
        self._snrs = [checks.real("snrs_db", snr, -SNR_DB, SNR_DB) for snr in given]
        self._labels = [labels] if isinstance(labels, str) else list(map(str, labels))
        if not self._snrs or not self._labels:
            raise ValueError(f"a curve needs an SNR and a label, got {self._snrs} and {labels}")
        ports = bit_ports(system.users, system.bits_per_user, per_user=False)
        super().__init__("smscma_ber_curve", ports * (1 + len(self._labels)))
        self.message_port_register_out(_PORT)
        self.set_limits(max_errors, max_bits)
        self._nothing = [Tally.empty(system.users)] * len(self._labels)
        self._tallies: dict[float, list[Tally]] = {}
        self._asked: float | None = None
        self._current: float | None = None

    def set_limits(self, max_errors: int, max_bits: int) -> None:
        """0 is no limit."""
        self._limits = checked_limit("max_errors", max_errors), checked_limit("max_bits", max_bits)

    def counts(self) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]:
        """So far: SNRs [points], bit errors [points, labels] and bits [points]."""
        points = sorted(self._tallies.copy().items())
        snrs = [snr for snr, _ in points]
        errors = np.array([[t.bit_errors for t in tallies] for _, tallies in points], np.int64)
        bits = np.array([tallies[0].steps for _, tallies in points], np.int64) * self._symbol_bits
        return np.array(snrs, float), errors.reshape(-1, len(self._labels)), bits

    def save(self, path: StrPath, title: str = "") -> None:
        """Writes the counts to a .csv file, which `smscma plot` reads, or else the figure."""
        if user_path(path).suffix.lower() != ".csv":
            figure, (axes,) = new_figure()
            self._draw(axes, title)
            save_figure(figure, path)
            return
        snrs, errors, bits = (array.tolist() for array in self.counts())
        if not snrs:
            raise ValueError("the curve has no point yet")
        rows = [
            {"detector": label, "snr_db": snr, "bits": total, "bit_errors": n, "ber": n / total}
            for label, column in zip(self._labels, zip(*errors, strict=True), strict=True)
            for snr, total, n in zip(snrs, bits, column, strict=True)
        ]
        write_csv(path, rows)

    def qwidget(self, title: str = "") -> Any:
        """A Qt widget that draws the curves as they fill in, and can save them."""
        from ..qt.probes import CurvePanel

        draw, save = partial(self._draw, title=title), partial(self.save, title=title)
        return CurvePanel(draw, lambda: self.counts()[2].sum(), save)

    def _draw(self, axes: Any, title: str) -> None:
        from .plots import draw_curves

        snrs, errors, bits = self.counts()
        every = np.broadcast_to(bits[:, None], errors.shape)
        draw_curves(axes, self._labels, snrs, errors, every, self._symbol_bits)
        axes.set(title=literal(title), xlim=(min(self._snrs) - 0.5, max(self._snrs) + 0.5))

    def started(self) -> None:
        if pmt.is_null(self.message_subscribers(_PORT)):
            raise ValueError("connect the curve's message output snr_db to the channel's input")
        self._asked = self._current = None

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        wanted = next((snr for snr in self._snrs if not self._complete(snr)), None)
        if wanted is None:
            return DONE
        if wanted != self._asked:
            self._asked = wanted
            self.message_port_pub(_PORT, pmt.from_double(wanted))
        return super().stream(inputs, outputs)

    def process(self, *inputs: NDArray) -> Arrays:
        sent, *detected = map(unpacked, inputs)
        start = 0
        for step, tag in self.input_tags(1, len(sent)):
            if pmt.write_string(tag.key) == SNR_TAG:
                self._count(sent, detected, slice(start, step))
                start, self._current = step, pmt.to_double(tag.value)
        self._count(sent, detected, slice(start, None))
        return []

    def _count(self, sent: NDArray, detected: Arrays, part: slice) -> None:
        if self._current is not None and len(sent[part]):
            before = self._tallies.get(self._current, self._nothing)
            self._tallies[self._current] = [
                tally.then(Errors.of_bits(sent[part], bits[part]).tally())
                for tally, bits in zip(before, detected, strict=True)
            ]

    def _complete(self, snr: float) -> bool:
        max_errors, max_bits = self._limits
        tallies = self._tallies.get(snr, self._nothing)
        return (
            min(tally.bit_errors for tally in tallies) >= max_errors
            or tallies[0].steps * self._symbol_bits >= max_bits
        )
