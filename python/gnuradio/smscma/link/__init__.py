"""Blocks of the symbol-level link."""

from .channels import channel, rayleigh_channel
from .coding import fec_decoder, fec_encoder, iterative_receiver
from .curve import ber_curve
from .detection import detector
from .probes import ber_probe, frame_probe
from .transmission import transmitter

__all__ = [
    "ber_curve",
    "ber_probe",
    "channel",
    "detector",
    "fec_decoder",
    "fec_encoder",
    "frame_probe",
    "iterative_receiver",
    "rayleigh_channel",
    "transmitter",
]
