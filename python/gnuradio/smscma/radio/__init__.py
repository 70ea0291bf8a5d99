"""Blocks that send and receive OFDM bursts."""
