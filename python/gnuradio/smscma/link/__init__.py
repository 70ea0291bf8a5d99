"""Blocks of the symbol-level link."""
