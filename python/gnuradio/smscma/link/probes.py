"""Blocks that compare sent bits with detected ones."""

import threading
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import System, checks
from smscma.link.errors import Errors, Tally
from smscma.model.system import checked_system

from ..runtime import DONE, Arrays, Port, StepBlock
from .coding import frames_per_batch
from .rates import rate_text, summary_text
from .streams import CHANGE_TAGS, bit_ports, join_users, unpacked

_NO_LIMIT = 2**62
_LONGEST_FRAME = 2**20


class Probe(StepBlock):
    """Counts the errors in steps of `width` bits a user. The probes below say what a step is."""

    _parts: tuple[str, ...] = ()
    _antenna_bits = 0
    _step = "symbols"

    def __init__(
        self,
        users: int,
        width: int,
        per_user: bool,
        max_errors: int,
        max_bits: int,
        reset_on_change: bool,
        batch: int | None = None,
    ) -> None:
        inputs = 2 * bit_ports(users, width, per_user)
        name = f"smscma_{type(self).__name__}"
        super().__init__(name, inputs, [Port(np.float32)], batch, optional_outputs=1)
        self._users, self._width = users, width
        self._reset_on_change = reset_on_change
        self._lock = threading.RLock()
        self.set_limits(max_errors, max_bits)
        self.reset()

    def set_limits(self, max_errors: int = 0, max_bits: int = 0) -> None:
        """Counting ends with the step that reaches either limit. 0 is none."""
        limits = checked_limit("max_errors", max_errors), checked_limit("max_bits", max_bits)
        with self._lock:
            self._max_errors, self._max_bits = limits

    def reset(self) -> None:
        with self._lock:
            self._tally = Tally.empty(self._users)

    def errors(self, user: int | None = None, part: str | None = None) -> int:
        """Bit errors, of all users or of one."""
        tally, users = self._tally, self._chosen(user)
        return self._share(
            part, sum(tally.user_errors[users]), sum(tally.user_antenna_errors[users])
        )

    def bits(self, user: int | None = None, part: str | None = None) -> int:
        return self._words(user) * self._share(part, self._width, self._antenna_bits)

    def ber(self, user: int | None = None, part: str | None = None) -> float:
        """0 before the first bit."""
        with self._lock:
            return self.errors(user, part) / max(self.bits(user, part), 1)

    def ber_text(self, user: int | None = None, part: str | None = None) -> str:
        """Such as "2.22e-05", or "< 3.7e-04" while there are no errors."""
        with self._lock:
            return rate_text(self.errors(user, part), self.bits(user, part), self._tally.steps)

    def summary(self) -> str:
        """The counts and the BER in a line, or an upper bound while there are no errors."""
        with self._lock:
            return summary_text(
                self.errors(), self.bits(), self._tally.steps, self._step, "bits", "BER"
            )

    def qwidget(self, title: str = "") -> Any:
        """A Qt widget that shows the counts as they grow."""
        from ..qt.probes import ProbePanel

        return ProbePanel(self, title)

    def table(self) -> list[list[str]]:
        """As text: a header, a row for each user, and one for all."""
        with self._lock:
            rows = {f"{user}": self._rates(user) for user in range(self._users)}
            rows["all"] = self._rates(None)
        return [["user", *rows["all"]], *([name, *row.values()] for name, row in rows.items())]

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        # A block that ends takes its siblings' input with it, so the last probe ends for all.
        if self._finished() and all(
            block._finished() or not block._limited()
            for block in self.neighbours()
            if isinstance(block, Probe)
        ):
            return DONE
        return super().stream(inputs, outputs)

    def process(self, *inputs: NDArray) -> Arrays:
        half = len(inputs) // 2
        sent, detected = (unpacked(join_users(side)) for side in (inputs[:half], inputs[half:]))
        cuts = [0, *self._changes(half, len(sent)), len(sent)]
        running = []
        with self._lock:
            for piece, steps in enumerate(map(slice, cuts, cuts[1:])):
                if piece:
                    self.reset()
                wrong = Errors.of_bits(sent[steps], detected[steps], self._antenna_bits)
                running.append(self._count(wrong))
        return [np.concatenate(running)]

    def _changes(self, index: int, count: int) -> list[int]:
        tags = self.input_tags(index, count) if self._reset_on_change else []
        return sorted({step for step, tag in tags if pmt.write_string(tag.key) in CHANGE_TAGS})

    def _count(self, wrong: Errors) -> NDArray[np.floating]:
        """Counts up to the step that reaches a limit, and gives the BER after each step."""
        if self._finished():
            return np.full(wrong.steps, self.ber())
        errors = self.errors() + wrong.by_step().cumsum()
        bits = self.bits() + self._users * self._width * np.arange(1, wrong.steps + 1)
        last = min(errors.searchsorted(self._max_errors), bits.searchsorted(self._max_bits))
        counted = wrong.first(min(int(last) + 1, wrong.steps))
        self._tally = self._tally.then(counted.tally())
        running = errors / bits
        running[last:] = self.ber()
        return running

    def _limited(self) -> bool:
        return min(self._max_errors, self._max_bits) < _NO_LIMIT

    def _finished(self) -> bool:
        return self._limited() and (
            self.bits() >= self._max_bits or self.errors() >= self._max_errors
        )

    def _chosen(self, user: int | None) -> slice:
        if user is None:
            return slice(None)
        first = checks.whole("user", user, 0, self._users - 1)
        return slice(first, first + 1)

    def _words(self, user: int | None) -> int:
        return self._tally.steps * len(range(self._users)[self._chosen(user)])

    def _share(self, part: str | None, total: int, antenna: int) -> int:
        if part not in (None, *self._parts):
            raise ValueError(f"part must be one of {[None, *self._parts]}, got {part!r}")
        return {None: total, "antenna": antenna, "codeword": total - antenna}[part]

    def _rates(self, user: int | None) -> dict[str, str]:
        parts = {"BER": None} | {f"{part} bits": part for part in self._parts}
        return {"errors": f"{self.errors(user):,}"} | {
            title: self.ber_text(user, part) for title, part in parts.items()
        }


class ber_probe(Probe):
    """Sent and detected bits in; if connected, the running BER out, a float for each symbol.

    `errors`, `bits` and `ber` take a `user`, and a `part`: "antenna" or "codeword". Once every
    probe of the flowgraph that has a limit has reached it, the run ends. With `reset_on_change`
    the count starts again at the very symbol where the channel or the detector was changed. With
    `per_user` the inputs are all users' sent bits, then all users' detected bits.
    """

    _parts = "antenna", "codeword"

    def __init__(
        self,
        system: System,
        per_user: bool = False,
        max_errors: int = 0,
        max_bits: int = 0,
        reset_on_change: bool = False,
    ) -> None:
        self._antenna_bits = checked_system(system).antenna_bits
        width = system.bits_per_user
        super().__init__(system.users, width, per_user, max_errors, max_bits, reset_on_change)


class frame_probe(Probe):
    """As `ber_probe`, for a frame of `frame_bits` from each user in turn. It counts frames too."""

    _step = "sets of all users' frames"

    def __init__(
        self,
        system: System,
        frame_bits: int,
        per_user: bool = False,
        max_errors: int = 0,
        max_bits: int = 0,
        reset_on_change: bool = False,
    ) -> None:
        users = checked_system(system).users
        width = checks.whole("frame_bits", frame_bits, high=_LONGEST_FRAME)
        batch = frames_per_batch(users * width)
        super().__init__(users, width, per_user, max_errors, max_bits, reset_on_change, batch)

    def frame_errors(self, user: int | None = None) -> int:
        return sum(self._tally.user_word_errors[self._chosen(user)])

    def frames(self, user: int | None = None) -> int:
        return self._words(user)

    def fer(self, user: int | None = None) -> float:
        """The frame error rate; 0 before the first frame."""
        with self._lock:
            return self.frame_errors(user) / max(self.frames(user), 1)

    def fer_text(self, user: int | None = None) -> str:
        with self._lock:
            return rate_text(self.frame_errors(user), self.frames(user), self._tally.steps)

    def summary(self) -> str:
        with self._lock:
            frames = summary_text(
                self.frame_errors(), self.frames(), self._tally.steps, self._step, "frames", "FER"
            )
            return f"{super().summary()}; {frames}"

    def _rates(self, user: int | None) -> dict[str, str]:
        frames = {"frame errors": f"{self.frame_errors(user):,}", "FER": self.fer_text(user)}
        return super()._rates(user) | frames


def checked_limit(name: str, value: Any) -> int:
    """A count, which people write as 1e6 too."""
    return checks.whole(name, checks.whole_float(value), 0, _NO_LIMIT) or _NO_LIMIT
