"""A stock gr-fec code and an interleaver for each user, on both sides of the link."""

from typing import Any

import gnuradio.blocks as blocks
import gnuradio.fec as fec
import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from smscma import System
from smscma.model.system import checked_system

from ..fec import Code
from ..runtime import Arrays, Port, StepBlock

_BATCH_BITS = 2**16  # a stock decoder cannot be stopped within a call, and LDPC is slow


def frames_per_batch(bits: int) -> int:
    return max(_BATCH_BITS // bits, 1)


class fec_encoder(gr.hier_block2):
    """Information bits in, a frame of each user in turn; bits for the transmitter out.

    Each frame is encoded by itself, interleaved in its user's order, and padded with zeros to whole
    symbols. With `per_user` each user has an input.
    """

    def __init__(self, system: System, code: Code, per_user: bool = False) -> None:
        places = _places(system, code)
        inputs = system.users if per_user else 1
        super().__init__("smscma_fec_encoder", _signature(inputs, 1), _signature(1, 1))
        # A place that no coded bit takes is padding.
        sources = np.full(_symbols(system, code) * system.users * system.bits_per_user, -1)
        sources[places] = np.arange(len(places))
        encoder = fec.extended_encoder(code.make_encoder(), threading=None, puncpat="11")
        self.connect(encoder, _Reorder("interleaver", np.uint8, len(places), sources), self)
        if per_user:
            turns = blocks.interleave(gr.sizeof_char, code.info_bits)
            for user in range(inputs):
                self.connect((self, user), (turns, user))
        self.connect(turns if per_user else self, encoder)


class fec_decoder(gr.hier_block2):
    """The detector's LLRs in, as they come; information bits out, as `fec_encoder` took them."""

    def __init__(self, system: System, code: Code, per_user: bool = False) -> None:
        places = _places(system, code)
        outputs = system.users if per_user else 1
        inputs = _signature(1, gr.sizeof_float)
        super().__init__("smscma_fec_decoder", inputs, _signature(outputs, 1))
        length = _symbols(system, code) * system.users * system.bits_per_user
        decoder = fec.extended_decoder(code.make_decoder(), threading=None)
        self.connect(self, _Reorder("deinterleaver", np.float32, length, places), decoder)
        if per_user:
            turns = blocks.deinterleave(gr.sizeof_char, code.info_bits)
            for user in range(outputs):
                self.connect((turns, user), (self, user))
        self.connect(decoder, turns if per_user else self)


class _Reorder(StepBlock):
    """Of each `length` items it gives those at `sources`, and a zero for a source of −1."""

    def __init__(self, name: str, dtype: Any, length: int, sources: NDArray[np.intp]) -> None:
        given, taken = (Port(dtype, (size,), scalars=True) for size in (length, len(sources)))
        super().__init__(f"smscma_{name}", [given], [taken], frames_per_batch(length))
        self._sources, self._padding = sources, np.flatnonzero(sources < 0)

    def process(self, *inputs: NDArray) -> Arrays:
        reordered = inputs[0].take(self._sources, axis=1)
        reordered[:, self._padding] = 0
        return [reordered]


def _symbols(system: System, code: Code) -> int:
    return -(-code.coded_bits // system.bits_per_user)


def _places(system: System, code: Code) -> NDArray[np.intp]:
    """Where each of the [U, coded bits] goes in the link's [symbols, U, η], both flattened."""
    users, width = checked_system(system).users, system.bits_per_user
    if not isinstance(code, Code):
        raise ValueError(f"code must be a ConvolutionalCode or an LdpcCode, got {code!r}")
    turns = np.argsort([code.interleaver(user) for user in range(users)], axis=1)
    symbol, bit = np.divmod(turns, width)
    return ((symbol * users + np.arange(users)[:, None]) * width + bit).ravel()


def _signature(ports: int, item_size: int) -> Any:
    return gr.io_signature(ports, ports, item_size)
