"""Where beacons, slots and openings lie, in samples."""

from ..burst import BurstLink
from .protocol.wire import MOST_ADVANCE, SLOTS

_RECOGNITION = 10  # FFT sizes of a link's reply_delay go to recognising a beacon, not to the host
_USUAL_HOST = 6  # FFT sizes that the default reply_delay leaves to the host


class Schedule:
    """A period is a beacon, a gap, `SLOTS` slots and a guard. Nobody sends during the beacon.

    A slot holds either a burst of data, or `openings` for requests. Each has a margin on both
    sides: a prefix for data, and room for any timing for a request. A beacon shares out the first
    `SLOTS` slots that a terminal's host can reach, and those may lie several periods on.
    """

    def __init__(self, link: BurstLink, request_samples: int, beacon_samples: int) -> None:
        self.data_margin = link.cyclic_prefix
        self.request_margin = guard = MOST_ADVANCE + link.cyclic_prefix
        self.data_samples = link.burst_samples + 2 * self.data_margin
        self.opening_samples = request_samples + 2 * self.request_margin
        self.slot_samples = max(self.data_samples, self.opening_samples)
        self.openings = self.slot_samples // self.opening_samples
        self._first_slot = beacon_samples + _USUAL_HOST * link.fft_size + guard
        self.period = self._first_slot + SLOTS * self.slot_samples + guard

        earliest = beacon_samples + link.reply_delay - _RECOGNITION * link.fft_size + guard
        periods, rest = divmod(earliest - self._first_slot, self.period)
        self._lead = max(periods * SLOTS + min(-(-rest // self.slot_samples), SLOTS), 0)

    def slot_start(self, index: int) -> int:
        """The samples from a beacon's start to the slot at `index` among those it shares out."""
        periods, place = divmod(self._lead + index, SLOTS)
        return periods * self.period + self._first_slot + place * self.slot_samples

    def burst_start(self, index: int, opening: int | None) -> int:
        """The samples from a beacon's start to a slot's data, or to a request in its `opening`."""
        if opening is None:
            return self.slot_start(index) + self.data_margin
        return self.slot_start(index) + opening * self.opening_samples + self.request_margin
