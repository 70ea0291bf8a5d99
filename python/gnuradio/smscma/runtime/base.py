"""Base classes for our Python blocks. Each of the scheduler's traps is cured here, once."""

from __future__ import annotations

import inspect
import math
import mmap
import sys
import traceback
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike, NDArray

from smscma import ChannelModel

from .exit_status import describe, note_failure
from .lifetime import Family, ThreadState, adopt

Arrays = Sequence[NDArray[Any]]

DONE = -1  # from a work function, gr.WORK_DONE itself raises TypeError
_PRODUCED = -2

# A call into Python costs about 0.1 ms, so it should bring a few ms of work.
_BATCH_BYTES = 2**22
_BATCH_STEPS = 4096
_LARGEST_BUFFER = 2**29


@dataclass(frozen=True)
class Port:
    """What a stream carries in one step: an array as one item, or as `scalars`, one item each."""

    dtype: DTypeLike
    shape: tuple[int, ...] = ()
    scalars: bool = False

    @property
    def items(self) -> int:
        return math.prod(self.shape) if self.scalars else 1

    @property
    def step_bytes(self) -> int:
        return np.dtype(self.dtype).itemsize * math.prod(self.shape)

    @property
    def item_type(self) -> np.dtype[Any]:
        # Never (dtype, 1), whose shape differs between NumPy 1 and 2.
        return np.dtype((self.dtype, () if self.scalars else self.shape))

    def steps(self, items: NDArray[Any], count: int) -> NDArray[Any]:
        """A view [count, *shape] of the first of `items`."""
        return items[: count * self.items].reshape(count, *self.shape)


class Block(gr.basic_block):
    """A block of any rate, with streams, messages or both. Subclasses write `stream`.

    Check parameters in `__init__`. If the block fails later, it logs why, keeps the exception in
    `error` and ends the flowgraph. `batch` is the number of steps that the buffers on both sides
    are sized for. The last `optional_outputs` may stay unconnected. Tags do not pass by themselves.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port] = (),
        outputs: Sequence[Port] = (),
        batch: int | None = None,
        optional_outputs: int = 0,
    ) -> None:
        for port in (*inputs, *outputs):
            _check_buffer(port)
        out_types = [port.item_type for port in outputs]
        super().__init__(
            name,
            [port.item_type for port in inputs],
            gr.py_io_signature(len(outputs) - optional_outputs, len(outputs), out_types),
        )
        self.error: Exception | None = None
        self._log = gr.logger(name)  # blocks have a `logger` of their own only from 3.10.5 on
        self._running, self._thread_state = False, ThreadState()
        self._family: weakref.ref[Family] | None = None
        self._inputs, self._outputs = tuple(inputs), tuple(outputs)
        self._out_items = max((port.items for port in outputs), default=1)
        widest = max((port.step_bytes for port in (*inputs, *outputs)), default=1)
        self._batch = batch or min(max(_BATCH_BYTES // widest, 1), _BATCH_STEPS)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if self._out_items > 1:
            self.set_max_noutput_items(self._batch * self._out_items)
        self._ask_for_large_buffers()

    def __setattr__(self, name: str, value: Any) -> None:
        """Refuses an assignment to a setting from outside, which the block would never read."""
        kind = type(self)
        if (
            not name.startswith("_")
            and sys._getframe(1).f_locals.get("self") is not self
            and not inspect.isdatadescriptor(getattr(kind, name, None))
        ):
            if hasattr(kind, f"set_{name}"):
                raise AttributeError(f"to change {name}, call set_{name}()")
            if hasattr(kind, "set_model") and name in ChannelModel.__dataclass_fields__:
                raise AttributeError(f"to change {name}, call set_model({name}=...)")
            if name in inspect.signature(kind.__init__).parameters:
                raise AttributeError(f"{name} is fixed: make a new {kind.__name__}")
        super().__setattr__(name, value)

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        """Consumes input, and returns the number of items written to each output, or DONE."""
        raise NotImplementedError

    def started(self) -> None:
        """Runs in the block's thread before the first item, also of a second run.

        What waited in the buffers is gone by then, so drop whatever belonged with it.
        """

    def stopped(self) -> None:
        """Runs in the block's thread after the last item, unless the block has failed."""

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Adds a message input. `handler` is a method of this block, and takes a PMT."""
        # Weak references, so that a dropped graph frees its buffers without a garbage collection.
        block, method = weakref.proxy(self), weakref.WeakMethod(handler)
        name = f"_on_{port}_message"
        setattr(self, name, lambda message: block._guarded(method(), message))
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler_pybind(pmt.intern(port), name)

    def warn(self, text: str) -> None:
        """Writes to GNU Radio's log."""
        self._log.warn(text)

    def neighbours(self, idle_too: bool = False) -> list[Block]:
        """Our blocks that are running in the same flowgraph, this one included."""
        graph = self._graph()
        return [b for b in graph.blocks() if b._running or idle_too] if graph else [self]

    def set_max_noutput_items(self, items: int) -> None:
        # Under a limit of less than one step, the scheduler would spin for ever.
        self.gateway.set_max_noutput_items(max(items, self._out_items))

    def set_max_output_buffer(self, *arguments: int) -> None:
        """Takes `items`, or `port, items`. The graph would not start with less than a batch."""
        *port, items = arguments
        if items > 0:
            self._batch = min(self._batch, max(items // (2 * self._out_items), 1))
            items = max(items, 2 * self._out_items)
            if not self._running:
                self._ask_for_large_buffers()
        self.gateway.set_max_output_buffer(*port, items)

    def to_basic_block(self) -> Any:
        self._family = adopt(self) or self._family
        return super().to_basic_block()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [port.items for port in self._inputs]

    def general_work(self, inputs: Arrays, outputs: Arrays) -> int:
        written = self._guarded(self.stream, inputs, outputs)
        return DONE if self.error else written

    def start(self) -> bool:
        self._thread_state.hold()
        # Left in place, the large multiple would drop a stream's tail, and a sink with a rate
        # below 1 would wait for ever on a part of a step.
        self.set_output_multiple(self._out_items)
        self.set_relative_rate(1, 1)
        self.error, self._running = None, True
        if (graph := self._graph()) and not any(block.error for block in self.neighbours()):
            graph.cancel_abort()  # of the last run
        count = self.nitems_read if self._inputs else self.nitems_written
        if not ((self._inputs or self._outputs) and count(0)):  # else an unlock kept the buffers
            self._guarded(self.started)
        return True

    def stop(self) -> bool:
        self._guarded(self.stopped)
        self._running = False
        self._ask_for_large_buffers()
        self._thread_state.release()
        return True

    def _ask_for_large_buffers(self) -> None:
        """The scheduler sizes our buffers and those upstream, stock blocks' too, from these."""
        self.set_output_multiple(self._batch * self._out_items)
        in_items = max((port.items for port in self._inputs), default=1)
        self.set_relative_rate(self._out_items, in_items)

    def _graph(self) -> Family | None:
        family = self._family and self._family()
        return family.root if family else None

    def _guarded(self, function: Any, *arguments: Any) -> Any:
        """An exception that reached the scheduler would hang `wait()`."""
        if self.error:
            return None
        try:
            return function(*arguments)
        except Exception as error:
            expected = isinstance(error, ValueError | OSError)
            self._log.error(describe(error) if expected else traceback.format_exc())
            # The frames hold views of the scheduler's buffers, which will be unmapped.
            traceback.clear_frames(error.__traceback__)
            self.error = error
            note_failure(self.name(), error)
            if graph := self._graph():
                graph.abort()
            return None


class StepBlock(Block):
    """A block that takes one step from every input for each that it gives. It writes `process`.

    A tag moves to the start of its step on every output, once even if several inputs carry it.
    """

    def process(self, *inputs: NDArray[Any]) -> Sequence[Any]:
        """Turns an array [n, *shape] for each input into one for each output."""
        raise NotImplementedError

    def announce(self, key: str, value: Any) -> None:
        """Tags the first step of the current call of `process`, on every output."""
        for index in range(self.detail().noutputs()):
            offset = self.nitems_written(index)
            self.add_item_tag(index, offset, pmt.intern(key), pmt.to_pmt(value), self.alias_pmt())

    def stream(self, inputs: Arrays, outputs: Arrays) -> int:
        ports = (*self._inputs, *self._outputs)
        streams = list(zip(ports, (*inputs, *outputs), strict=False))
        count = min(self._batch, *(len(items) // port.items for port, items in streams))
        steps = [port.steps(items, count) for port, items in streams]
        for given in steps[: len(inputs)]:
            given.flags.writeable = False  # other blocks read the same buffer
        results = self.process(*steps[: len(inputs)])
        for space, result in zip(steps[len(inputs) :], results, strict=False):
            space[...] = result
        if outputs:
            self._pass_tags(count, len(outputs))
        for index, port in enumerate(self._inputs):
            self.consume(index, count * port.items)
        for index, port in enumerate(self._outputs[: len(outputs)]):
            self.produce(index, count * port.items)
        return _PRODUCED

    def input_tags(self, index: int, count: int) -> list[tuple[int, Any]]:
        """(step, tag) for the next `count` steps of an input, in order."""
        items, first = self._inputs[index].items, self.nitems_read(index)
        tags = self.get_tags_in_range(index, first, first + count * items)
        return [((tag.offset - first) // items, tag) for tag in tags]

    def _pass_tags(self, count: int, outputs: int) -> None:
        passed: dict[int, list[Any]] = {}
        for index in range(len(self._inputs)):
            fresh = [
                (step, tag)
                for step, tag in self.input_tags(index, count)
                if not any(_same(tag, other) for other in passed.get(step, ()))
            ]
            for step, tag in fresh:
                passed.setdefault(step, []).append(tag)
        for step, tags in passed.items():
            for index, port in enumerate(self._outputs[:outputs]):
                offset = self.nitems_written(index) + step * port.items
                for tag in tags:
                    self.add_item_tag(index, offset, tag.key, tag.value, tag.srcid)


def raise_errors(flowgraph: gr.top_block) -> None:
    """Raises the error of a block that ended `flowgraph`, if one did. Call it after `wait()`."""
    for block in Family.of(flowgraph).blocks():
        if block.error:
            raise block.error


def _same(tag: Any, other: Any) -> bool:
    return pmt.eq(tag.key, other.key) and pmt.equal(tag.value, other.value)


def _check_buffer(port: Port) -> None:
    """A buffer holds whole items and whole pages, so an item of odd size needs thousands."""
    smallest = math.lcm(port.item_type.itemsize, mmap.PAGESIZE)
    if smallest > _LARGEST_BUFFER:
        raise ValueError(
            f"items of shape {list(port.shape)} need a buffer of {smallest >> 20} MB, and the "
            f"limit is {_LARGEST_BUFFER >> 20} MB: use fewer antennas, or a power of two"
        )
