"""Shows the state of a burst link, and names the likely cause of any trouble."""

from collections import deque
from time import monotonic
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma.burst import BurstLink, Diagnosis, Report
from smscma.burst.diagnosis.sampler import Sampler, Snapshot
from smscma.burst.diagnosis.summary import Examination, Examiner

from ..runtime import Block
from .messages import REPORTS, samples_of, to_report_message
from .status import StatusPrinter
from .timing import Intake

_MEMORY = 8  # snapshots
_SECONDS_APART = 0.25  # An examination takes about 15 ms.
_SILENT = 12  # snapshots in a row without a burst, after which the old bursts are forgotten


class burst_monitor(Block):
    """Examines the samples that a receiver adds to some of its `reports`.

    With `print_seconds` it prints its `text` that often, and when the flowgraph ends.
    """

    def __init__(self, link: BurstLink, print_seconds: float = 0.0) -> None:
        self._examine, self._printer = Examiner(link), StatusPrinter(print_seconds)
        super().__init__("smscma_burst_monitor")
        self._link, self._prints = link, bool(print_seconds)
        self.reset()
        self.listen(REPORTS, self._note)

    def reset(self) -> None:
        self._bursts: deque[Examination] = deque(maxlen=_MEMORY)
        self._others: deque[Examination] = deque(maxlen=_SILENT)
        self._diagnosis = Diagnosis.of([])

    def diagnosis(self) -> Diagnosis:
        """From the last eight bursts that were examined, which span two seconds or more."""
        return self._diagnosis

    def text(self) -> str:
        return str(self._diagnosis)

    def qwidget(self, title: str = "") -> Any:
        from ..qt.monitor import MonitorPanel

        return MonitorPanel(self.diagnosis, title)

    def stopped(self) -> None:
        if self._prints:
            print(self.text(), flush=True)

    def _note(self, message: Any) -> None:
        if (samples := samples_of(message, self._link.system)) is None:
            return
        if (examination := self._examine(samples)).users:
            self._bursts.append(examination)
            self._others.clear()
        else:
            self._others.append(examination)
        if len(self._others) == _SILENT:
            self._bursts.clear()
        self._diagnosis = Diagnosis.of(list(self._bursts or self._others))
        self._printer.print_if_due(lambda: self.text() + "\n")


class Reporter:
    """Publishes a receiving block's `reports`.

    While a monitor is in the flowgraph, four of them a second also carry the antennas' samples.
    If no burst comes, a report without users carries them.
    """

    def __init__(self, link: BurstLink) -> None:
        self._link, self._port = link, pmt.intern(REPORTS)
        self._sampler: Sampler | None = None
        self._allowances = {True: _Allowance(), False: _Allowance()}  # with and without a burst

    def restart(self, block: Block) -> None:
        """Call it from the block's `started`."""
        watched = any(isinstance(each, burst_monitor) for each in block.neighbours(idle_too=True))
        self._sampler = Sampler(self._link) if watched else None

    def publish(
        self, block: Block, intake: Intake, samples: NDArray[np.complex64], reports: list[Report]
    ) -> None:
        """For all the `samples` that the block's receiver gets, and the `reports` that they end."""
        if pmt.is_null(block.message_subscribers(self._port)):
            return
        taken = self._sampler.take(samples, [r.start for r in reports]) if self._sampler else []
        due = {s.start: s.samples for s in taken if self._allowances[s.has_burst].take()}
        for report in reports or [_without_users(each) for each in taken if each.start in due]:
            time = intake.time(report.start - intake.first)
            message = to_report_message(report, time, due.get(report.start))
            block.message_port_pub(self._port, message)


class _Allowance:
    """Lets the first few snapshots through at once, so that a short run is examined too."""

    def __init__(self) -> None:
        self._due = -float("inf")

    def take(self) -> bool:
        if allowed := self._due <= monotonic():
            self._due = max(self._due, monotonic() - _MEMORY * _SECONDS_APART) + _SECONDS_APART
        return allowed


def _without_users(snapshot: Snapshot) -> Report:
    return Report(snapshot.start, (), (), (), (), np.zeros((0, 0), np.float32))
