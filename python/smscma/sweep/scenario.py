"""What all points of a sweep have in common."""

import math
from dataclasses import asdict, dataclass, field

from .. import checks
from ..channels import Channel, ChannelModel
from ..model import System
from ..model.randomness import LAST_SEED

# Points are told apart by their SNR, and a spreadsheet keeps only 15 digits.
SNR_DECIMALS = 10


@dataclass(frozen=True)
class Scenario:
    """Points of equal scenarios may share a file."""

    system: System
    channel: ChannelModel = field(default_factory=ChannelModel)
    seed: int = 0
    code_rate: float = 1.0
    gmi: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.channel, ChannelModel):
            raise ValueError(f"channel must be a smscma.ChannelModel, got {self.channel!r}")
        vars(self).update(
            seed=checks.whole("seed", self.seed, 0, LAST_SEED),
            code_rate=checks.real("code_rate", self.code_rate, 1e-6, 1),
            gmi=bool(self.gmi),
        )
        self.channel_at(0, 0)  # refuses a model that does not suit the system

    def channel_at(self, snr_db: float, start: int) -> Channel:
        return Channel(self.system, snr_db, self.seed, start, **asdict(self.channel))

    @property
    def bits_per_symbol(self) -> int:
        return self.system.users * self.system.bits_per_user

    @property
    def snr_over_ebn0_db(self) -> float:
        return 10 * math.log10(self.system.bits_per_user * self.code_rate)
