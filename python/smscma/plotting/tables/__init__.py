"""Curves from elsewhere: typed tables, AFF3CT's traces, and vectors in a .mat or .npz file."""

from .outside import read_outside

__all__ = ["read_outside"]
