import threading
from collections.abc import Sequence
from typing import Any

import pmt
from numpy.typing import NDArray

from smscma import Channel, System

from ..runtime import StepBlock
from .streams import MODEL_TAG, SNR_TAG, observation_ports, sent_port


class channel(StepBlock):
    """x in; y, h and σ² out, as from `smscma.Channel` with the same arguments.

    A number on the message port `snr_db` sets the SNR. The first symbol after a change carries
    the tag `snr_db` or `channel_model`.
    """

    def __init__(self, system: System, snr_db: float, seed: int = 0, **model: Any) -> None:
        self._channel = Channel(system, snr_db, seed, **model)
        super().__init__(
            f"smscma_{type(self).__name__}", [sent_port(system)], observation_ports(system)
        )
        self._seed = seed
        self._lock = threading.Lock()
        self._changes: dict[str, Any] = {}
        self.listen("snr_db", self._take_snr)

    def snr_db(self) -> float:
        return self._channel.snr_db

    def set_snr_db(self, snr_db: float) -> None:
        with self._lock:
            self._channel.snr_db = snr_db
            self._changes[SNR_TAG] = float(snr_db)

    def set_model(self, **fields: Any) -> None:
        """Changes these fields of `smscma.ChannelModel`, and keeps the others."""
        with self._lock:
            old = self._channel
            model = vars(old.model) | fields
            self._channel = Channel(old.system, old.snr_db, self._seed, old.position, **model)
            self._changes[MODEL_TAG] = repr(self._channel.model)

    def process(self, *inputs: NDArray) -> Sequence[Any]:
        with self._lock:
            while self._changes:
                self.announce(*self._changes.popitem())
            return [*self._channel(*inputs), self._channel.noise_var]

    def _take_snr(self, message: Any) -> None:
        # Qt's message widgets send a pair of a name and the value.
        self.set_snr_db(pmt.to_python(pmt.cdr(message) if pmt.is_pair(message) else message))


class rayleigh_channel(channel):
    """The channel with independent CN(0, 1) gains for every symbol, edge and pair of antennas."""

    def __init__(self, system: System, snr_db: float, seed: int = 0) -> None:
        super().__init__(system, snr_db, seed)
