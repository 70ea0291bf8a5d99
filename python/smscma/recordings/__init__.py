"""Bursts on disk, as SigMF or raw files, and users' files carried in them."""

from .metadata import Description
from .reader import Recording, read_description
from .writer import write_recording

__all__ = ["Description", "Recording", "read_description", "write_recording"]
