"""The base classes of our Python blocks, and their life in a flowgraph."""

from .base import DONE, Arrays, Block, Port, StepBlock, raise_errors
from .exit_status import shorten_refusals

shorten_refusals()

__all__ = ["DONE", "Arrays", "Block", "Port", "StepBlock", "raise_errors"]
