"""A radio's time, as gr-uhd's tags give it and take it."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import checks

from ..runtime import Arrays, Block

RX_TIME, RX_RATE, TX_TIME = "rx_time", "rx_rate", "tx_time"

_ROUNDED_RATE = 0.05  # a radio rounds the rate that it is asked for by less; a resampler by more


class Time(NamedTuple):
    """A time in two parts, because one double cannot tell samples apart at today's Unix time."""

    seconds: int
    fraction: float

    @classmethod
    def of(cls, name: str, value: object) -> "Time":
        """The time in a PMT of seconds, or of (whole seconds, fraction)."""
        try:
            given = pmt.to_python(value)
            parts = [given, 0] if isinstance(given, numbers.Real) else list(given)
            whole, fraction = (checks.real(name, part, 0, 2**53) for part in parts)
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} must be (whole seconds, fraction) or seconds from 0 up, got {value!s:.60}"
            ) from None
        return cls(int(whole), whole % 1).after(fraction)

    def after(self, seconds: float) -> "Time":
        whole = math.floor(seconds)
        carry, fraction = divmod(self.fraction + (seconds - whole), 1)
        return Time(self.seconds + whole + int(carry), fraction)

    def since(self, other: "Time") -> float:
        return (self.seconds - other.seconds) + (self.fraction - other.fraction)

    def to_pmt(self) -> object:
        return pmt.make_tuple(pmt.from_uint64(self.seconds), pmt.from_double(self.fraction))


@dataclass
class Progress:
    """How far a block has come in a radio's time. A virtual radio waits for its blocks by this."""

    source: str = ""  # the alias of the block whose `rx_time` tags it reads
    read: Time | None = None  # of the next sample that it will read
    due: Time | None = None  # of the latest burst that it has made

    @classmethod
    def of(cls, block: Block) -> "Progress":
        return _PROGRESS.setdefault(block, cls())


_PROGRESS: WeakKeyDictionary[Block, Progress] = WeakKeyDictionary()


class Intake:
    """Reads a block's antennas in stretches without a gap, and knows each sample's time.

    A radio tags its first sample with `rx_time`, and the first after an overflow or a retuning.
    """

    def __init__(self, sample_rate: float | None) -> None:
        self._given = None if sample_rate is None else checks.real("sample_rate", sample_rate, 1)
        self._rate = self._given
        self._origin: Time | None = None
        self._warned = False
        self.first = 0  # the stretch's first sample, in the block's input
        self.length = 0  # of the stretch so far

    def read_tags(self, block: Block) -> bool:
        """Call it before each `take`. True if the next sample does not follow the last one."""
        here, tagged = block.nitems_read(0), _tag_here(block, RX_TIME)
        if here and tagged is None:
            return False
        expected, told = self.time(self.length), None
        _PROGRESS[block] = Progress(str(tagged.srcid) if tagged else "")
        try:
            told = None if tagged is None else Time.of(RX_TIME, tagged.value)
            self._read_rate(_tag_here(block, RX_RATE))
        except ValueError as error:  # only timed bursts cannot do without
            if not self._warned:
                block.warn(f"ignoring a tag: {error}")
            self._warned = True
        seconds_off = abs(told.since(expected)) if told and expected else math.inf
        if here and self._rate and seconds_off * self._rate <= 0.5:
            return False
        self.first, self.length, self._origin = here, 0, told
        return True

    def _read_rate(self, tagged: Any) -> None:
        if tagged is not None:
            told = checks.real(RX_RATE, pmt.to_python(tagged.value), 1)
            if math.isclose(told, self._given or told, rel_tol=_ROUNDED_RATE):
                self._rate = told

    def take(self, block: Block, inputs: Arrays, most: int) -> NDArray[np.complex64]:
        """Consumes [antennas, up to `most`], and stops before the next `rx_time`."""
        count, here = min(most, *map(len, inputs)), block.nitems_read(0)
        tags = block.get_tags_in_range(0, here, here + count, pmt.intern(RX_TIME))
        count = min([count, *(tag.offset - here for tag in tags if tag.offset > here)])
        samples = np.stack([items[:count] for items in inputs])
        block.consume_each(count)
        self.length += count
        Progress.of(block).read = self.time(self.length)
        return samples

    def time(self, position: int) -> Time | None:
        """The time of this stretch's sample `position`, or None without `rx_time` and a rate."""
        if not self._origin or not self._rate:
            return None
        # A burst's start is known only to within the prefix, so it may seem to precede time 0.
        return max(self._origin.after(position / self._rate), Time(0, 0.0))

    def check_timed(self) -> None:
        if self._origin is None:
            raise ValueError(
                "timed bursts need an rx_time tag on the first sample, as a USRP Source gives. In "
                "a simulation, choose the continuous output"
            )
        if self._rate is None:
            raise ValueError("timed bursts need sample_rate, or an rx_rate tag beside rx_time")


def _tag_here(block: Block, key: str) -> Any:
    here = block.nitems_read(0)
    tags = block.get_tags_in_range(0, here, here + 1, pmt.intern(key))
    return tags[-1] if tags else None
