"""Codebooks made for a system, a channel and an SNR."""

from .run import design_codebook

__all__ = ["design_codebook"]
