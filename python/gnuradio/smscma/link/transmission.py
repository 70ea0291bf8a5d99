from numpy.typing import NDArray

from smscma import System
from smscma.model.system import checked_system

from ..runtime import Arrays, StepBlock
from .streams import bit_ports, join_users, sent_port, unpacked


class transmitter(StepBlock):
    """Bits in, a byte each; x [U, R, Nt] out, an item for each symbol.

    A symbol takes η bits of each user, user after user, or from a port each with `per_user`.
    """

    def __init__(self, system: System, per_user: bool = False) -> None:
        self._system = checked_system(system)
        inputs = bit_ports(system.users, system.bits_per_user, per_user)
        super().__init__("smscma_transmitter", inputs, [sent_port(system)])

    def process(self, *bits: NDArray) -> Arrays:
        return [self._system.transmit(self._system.to_messages(unpacked(join_users(bits))))]
