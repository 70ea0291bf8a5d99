"""Ties a Python block's life to its flowgraph's.

GNU Radio's C++ graph holds no reference to a Python block, and crashes once the block is collected.
So the graph or hierarchical block that connects one of ours keeps it, and lets go when it dies.
"""

from __future__ import annotations

import ctypes
import inspect
import threading
import warnings
import weakref
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

_DRAIN_SECONDS = 0.25  # for what a failed block had already sent on
_ownerless: dict[int, Any] = {}


class Family:
    """Our blocks, and the hierarchical blocks that hold some, in one top or hierarchical block."""

    def __init__(self, owner: gr.hier_block2) -> None:
        self._owner = weakref.ref(owner)
        self._members: dict[int, Any] = {}
        self._parent: weakref.ref[Family] | None = None
        self._abort: threading.Timer | None = None
        if isinstance(owner, gr.top_block):
            # Dropping a running graph would deadlock, and leaving Python with one would abort.
            weakref.finalize(owner, _halt, owner._impl)
        else:
            self._unwrapped = owner.to_basic_block
            owner.to_basic_block = self._connected

    @classmethod
    def of(cls, owner: gr.hier_block2) -> Family:
        if "_smscma_family" not in vars(owner):
            owner._smscma_family = cls(owner)
        return owner._smscma_family

    @property
    def root(self) -> Family:
        parent = self._parent and self._parent()
        return parent.root if parent else self

    def blocks(self) -> Iterator[Any]:
        for member in list(self._members.values()):
            if isinstance(member, gr.hier_block2):
                yield from Family.of(member).blocks()
            else:
                yield member

    def abort(self, seconds: float = _DRAIN_SECONDS) -> None:
        """Stops the whole graph after `seconds`, also its throttled and its unconnected parts."""
        self.cancel_abort()
        self._abort = threading.Timer(seconds, self._stop)
        self._abort.daemon = True
        self._abort.start()

    def cancel_abort(self) -> None:
        if self._abort:
            self._abort.cancel()

    def _stop(self) -> None:
        owner = self._owner()
        if isinstance(owner, gr.top_block):
            owner.stop()

    def _connected(self) -> Any:
        owner = self._owner()
        if _connecting_block() is not owner:  # it also connects to its own ports
            self._parent = adopt(owner)
        return self._unwrapped()


class ThreadState:
    """Keeps Python's state of a scheduler thread from a block's start to its stop.

    Otherwise each call into the block makes and deletes one, which is slow, and wipes whatever a
    detector keeps in a `threading.local`.
    """

    def __init__(self) -> None:
        self._held: dict[int, int] = {}

    def hold(self) -> None:
        if threading.get_ident() not in self._held:
            self._held[threading.get_ident()] = ctypes.pythonapi.PyGILState_Ensure()

    def release(self) -> None:
        if threading.get_ident() in self._held:
            ctypes.pythonapi.PyGILState_Release(self._held.pop(threading.get_ident()))


def adopt(block: Any) -> weakref.ref[Family] | None:
    """Keeps `block` alive for as long as the graph that is now connecting it."""
    owner = _connecting_block()
    if owner is None:
        if id(block) not in _ownerless:
            warnings.warn(
                f"cannot tell which flowgraph holds {block.name()}, so it stays in memory until "
                "Python exits, its failure does not stop the other blocks, and raise_errors does "
                "not see it: pass the block itself to connect(), or check its `error`",
                RuntimeWarning,
                stacklevel=3,
            )
        _ownerless[id(block)] = block
        return None
    family = Family.of(owner)
    family._members[id(block)] = block
    return weakref.ref(family)


def _connecting_block() -> gr.hier_block2 | None:
    """The graph whose `connect` is on the stack. GNU Radio has no other way to tell a block."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            caller = frame.f_locals.get("self")
            if isinstance(caller, gr.hier_block2):
                return caller
        frame = frame.f_back
    return None


def _halt(graph: Any) -> None:
    gr.top_block_stop_unlocked(graph)
    gr.top_block_wait_unlocked(graph)
