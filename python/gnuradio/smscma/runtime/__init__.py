"""What our Python blocks stand on."""

from .base import DONE, Arrays, Block, Port, StepBlock, raise_errors

__all__ = ["DONE", "Arrays", "Block", "Port", "StepBlock", "raise_errors"]
