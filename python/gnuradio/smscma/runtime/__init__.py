"""What our Python blocks stand on."""

from .base import DONE, Arrays, Block, Port, StepBlock, raise_errors
from .exit_status import shorten_refusals

shorten_refusals()

__all__ = ["DONE", "Arrays", "Block", "Port", "StepBlock", "raise_errors"]
