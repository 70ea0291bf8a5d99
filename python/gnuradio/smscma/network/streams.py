"""What the network's blocks need to know of a radio's streams."""

from smscma.network import Network

from ..radio.timing import Intake
from ..runtime import Block

_SPAN = 2**20  # samples, over which a rate is read from two times


def network_batch(network: Network) -> int:
    """A `batch` whose buffers hold all the bursts that may wait for their time at a radio."""
    return min(network.link.reply_delay + 2 * network.period, 2**21)


def rate_of(intake: Intake) -> float | None:
    """The sample rate, if the stream has `rx_time` tags and its rate is known."""
    first, last = intake.time(0), intake.time(_SPAN)
    return _SPAN / last.since(first) if first and last else None


def gap_before(block: Block, intake: Intake, network: Network) -> int:
    """Reads the tags, and gives the samples that the radio has lost before the next one.

    A long gap, or a step back in time, counts as just enough to outlast every slot that is planned.
    Both halves of a base station get the same result, and so keep one clock.
    """
    expected = intake.time(intake.length)
    if not intake.read_tags(block) or not block.nitems_read(0):
        return 0
    told, rate = intake.time(0), rate_of(intake)
    if not (expected and told and rate):
        return 0
    gap, longest = round(told.since(expected) * rate), 2 * network_batch(network) + network.period
    return gap if 0 <= gap <= longest else longest
