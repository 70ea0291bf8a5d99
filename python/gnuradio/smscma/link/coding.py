"""A code and an interleaver for each user, on both sides of the link. A step is a frame."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from smscma import Detector, System, checks
from smscma.detectors.base import checked_threads
from smscma.fec import Code, code_from_record
from smscma.link.coded import interleaved_frame, soft_detector
from smscma.link.frame_map import FrameMap
from smscma.link.rounds import checked_rounds, decode_in_rounds

from ..runtime import Arrays, Port, StepBlock
from .streams import (
    DETECTOR_TAG,
    bit_ports,
    join_users,
    observation_ports,
    split_users,
    unpacked,
)

_CODE_TAG = "smscma_code"  # on the first frame after a change; it holds the code's record, as JSON
_BATCH_BITS = 2**18
_LARGEST_FRAME = 2**28  # bytes of gains


def frames_per_batch(bits: int) -> int:
    return max(_BATCH_BITS // bits, 1)


class fec_encoder(StepBlock):
    """Information bits in, a frame of each user in turn; bits for the transmitter out.

    Each frame is encoded by itself, interleaved in its user's order, and padded with zeros to whole
    symbols. `code` is a code or a spelling. With `per_user` each user has an input.
    """

    def __init__(self, system: System, code: Code | str, per_user: bool = False) -> None:
        frame = self._frame = interleaved_frame(system, code)
        self._announced: Code | None = frame.code
        self._has_changed = False
        sent = _link_port(frame, np.uint8)
        inputs = _data_ports(frame, per_user)
        super().__init__("smscma_fec_encoder", inputs, [sent], frames_per_batch(sent.items))

    def set_code(self, code: Code | str) -> None:
        """Changes to a code of the same sizes. A tag makes decoders follow at the same frame."""
        frame = _same_sizes(self._frame, code)
        if "own" in (record := frame.code.record()):
            raise ValueError(
                f"a running block cannot change to your own code, {frame.code.spelling}"
            )
        code_from_record(record)  # it refuses now what a tag cannot carry
        self._frame = frame

    def started(self) -> None:
        if self._has_changed:  # stopping or locking may have dropped the tag on its way
            self._announced = None

    def process(self, *data: NDArray) -> Arrays:
        frame = self._frame
        if self._announced is None or frame.code._value() != self._announced._value():
            self.announce(_CODE_TAG, json.dumps(frame.code.record()))
            self._announced, self._has_changed = frame.code, True
        return [frame.encode(unpacked(join_users(data))).reshape(len(data[0]), -1)]


class _Decoder(StepBlock):
    """A block that gives data bits, and follows the encoder's changes of code."""

    def __init__(
        self, name: str, frame: FrameMap, inputs: Sequence[Port], per_user: bool, batch: int | None
    ) -> None:
        super().__init__(name, inputs, _data_ports(frame, per_user), batch)
        self._frame, self._per_user = frame, per_user

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        size = self._inputs[0].items
        for step, tag in self.input_tags(0, min(len(inputs[0]) // size, self._batch)):
            if str(tag.key) != _CODE_TAG:
                continue
            if step:  # that frame starts the next call
                inputs = [inputs[0][: step * size], *inputs[1:]]
                break
            code = code_from_record(json.loads(pmt.symbol_to_string(tag.value)))
            if code._value() != self._frame.code._value():  # a subclass that is in use stays
                self._frame = _same_sizes(self._frame, code)
                self.announce(DETECTOR_TAG, code.spelling)  # for the probes to start anew
        return super().stream(inputs, outputs)


class fec_decoder(_Decoder):
    """The detector's LLRs in, of any scale; information bits out, as `fec_encoder` took them."""

    def __init__(self, system: System, code: Code | str, per_user: bool = False) -> None:
        frame = interleaved_frame(system, code)
        llrs = _link_port(frame, np.float32)
        batch = frames_per_batch(llrs.items)
        super().__init__("smscma_fec_decoder", frame, [llrs], per_user, batch)

    def process(self, *llrs: NDArray) -> Arrays:
        return split_users(self._frame.decode(llrs[0]), self._per_user)


class iterative_receiver(_Decoder):
    """y, h and σ² in; information bits out, after up to `rounds` of detection and decoding.

    `algorithm` is a soft detector or its spelling, by default "mpa:3". The first bit after it or
    `rounds` has changed carries the tag `detector`. With `threads` other than 1, every built-in
    algorithm takes that many; 0 is one for each core.
    """

    def __init__(
        self,
        system: System,
        code: Code | str,
        algorithm: str | Detector | None = None,
        rounds: int = 6,
        per_user: bool = False,
        threads: int = 1,
    ) -> None:
        frame = interleaved_frame(system, code)
        inputs = [
            _Symbols(port.dtype, (frame.symbols, *port.shape)) for port in observation_ports(system)
        ]
        checks.whole("the bytes of a frame's gains", inputs[1].step_bytes, high=_LARGEST_FRAME)
        super().__init__("smscma_iterative_receiver", frame, inputs, per_user, None)
        self._threads = checked_threads(threads)
        self.set_rounds(rounds)
        self.set_algorithm(algorithm)
        self._announced = self._detector, self._rounds

    def rounds(self) -> int:
        return self._rounds

    def set_rounds(self, rounds: int) -> None:
        self._rounds = checked_rounds(checks.whole_float(rounds))  # a slider may give 3.0

    def algorithm(self) -> str:
        """The current detector's spelling."""
        return self._detector.spelling

    def set_algorithm(self, algorithm: str | Detector | None) -> None:
        """Changes the detector. A bad `algorithm` raises ValueError, and the old one goes on."""
        threads = None if self._threads == 1 else self._threads
        self._detector = soft_detector(self._frame.system, algorithm, threads)

    def process(self, *observation: NDArray) -> Arrays:
        detector, rounds = settings = self._detector, self._rounds
        if settings != self._announced:
            self.announce(DETECTOR_TAG, f"{detector.spelling}, rounds={rounds}")
            self._announced = settings
        y, h, noise_var = (frames.reshape(-1, *frames.shape[2:]) for frames in observation)
        bits = decode_in_rounds(self._frame, detector, y, h, noise_var, rounds).bits
        return split_users(bits, self._per_user)


@dataclass(frozen=True)
class _Symbols(Port):
    """A step of `shape[0]` items, each an array of the remaining shape."""

    @property
    def items(self) -> int:
        return self.shape[0]

    @property
    def item_type(self) -> np.dtype[Any]:
        return np.dtype((self.dtype, self.shape[1:]))


def _data_ports(frame: FrameMap, per_user: bool) -> list[Port]:
    return bit_ports(frame.system.users, frame.code.info_bits, per_user)


def _link_port(frame: FrameMap, dtype: Any) -> Port:
    system = frame.system
    return Port(dtype, (frame.symbols * system.users * system.bits_per_user,), scalars=True)


def _same_sizes(frame: FrameMap, code: Code | str) -> FrameMap:
    """The frame map for `code`, which must keep the lengths of a stream's frames."""
    other = interleaved_frame(frame.system, code)
    if (other.code.info_bits, other.symbols) != (frame.code.info_bits, frame.symbols):
        raise ValueError(
            f"a block's code can change only to one of the same sizes: {frame.code!r} "
            f"cannot become {other.code!r}"
        )
    return other
