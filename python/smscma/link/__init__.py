"""Coded links, and the one error counter."""
