"""The one object that a network's base station and terminals share."""

from dataclasses import dataclass, field

from .. import checks
from ..burst import BurstLink
from ..burst.link import checked_link
from ..files import StrPath
from .air_interface import AirInterface
from .base_station import BaseStation
from .protocol.wire import HEADER_BYTES, MOST_TERMINALS
from .terminal import NetworkTerminal


@dataclass(frozen=True, eq=False)
class Network:
    """Terminals with the addresses 0 to `terminals` − 1 share the layers of a `link`.

    Both ends must agree on both arguments. There is no authentication and no encryption.
    """

    link: BurstLink
    terminals: int = 64
    _airs: dict[int, AirInterface] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        size = checked_link(self.link).payload_bytes
        checks.whole(f"payload_bytes, with a header of {HEADER_BYTES},", size, HEADER_BYTES + 1)
        checks.whole("terminals", self.terminals, 1, MOST_TERMINALS)

    @property
    def _air(self) -> AirInterface:
        """The formats and the schedule for the link's present `reply_delay`, which may change."""
        if (delay := self.link.reply_delay) not in self._airs:
            self._airs[delay] = AirInterface(self.link, int(self.terminals))
        return self._airs[delay]

    @property
    def period(self) -> int:
        """The samples from one beacon to the next."""
        return self._air.schedule.period

    def base_station(
        self, target_snr_db: float = 20.0, folder: StrPath | None = None, seed: int | None = None
    ) -> BaseStation:
        """Makes a base station, which sends beacons and receives messages.

        target_snr_db: terminals that are louder than this are turned down. Raise it for a link
            that needs more, such as one with a large codebook.
        folder: where the files that terminals send are saved.
        seed: makes a simulation repeatable. Give another after a restart, or leave it out.
        """
        return BaseStation(self._air, target_snr_db, folder, seed)

    def terminal(
        self,
        address: int,
        carrier_frequency: float | None = None,
        sample_rate: float | None = None,
        seed: int | None = None,
    ) -> NetworkTerminal:
        """Makes a terminal, which sends messages.

        carrier_frequency, sample_rate: in hertz. With both, it takes out its sample clock's error.
        seed: makes a simulation repeatable. Give another after a restart, or leave it out: the
            base station tells the terminals at one address apart by a random number.
        """
        address = checks.whole("address", address, 0, self.terminals - 1)
        return NetworkTerminal(self._air, address, carrier_frequency, sample_rate, seed)


def checked_network(network: object) -> Network:
    if not isinstance(network, Network):
        raise ValueError(f"network must be a smscma.Network, got {type(network).__name__}")
    return network
