"""GNU Radio blocks for SM-SCMA, and the parts of the library that flowgraphs need."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "the SM-SCMA blocks need GNU Radio 3.10, which this Python cannot import. Install it "
        "(Debian or Ubuntu: gnuradio; conda-forge: gnuradio-core), and make any venv with "
        "--system-site-packages. The library, `import smscma`, works without it."
    ) from error

from smscma import (
    FCSD,
    ML,
    MPA,
    MSUD,
    SUD,
    BurstLink,
    Channel,
    ChannelModel,
    Codebook,
    Detector,
    RadiusFCSD,
    RayleighChannel,
    System,
    __version__,
    make_detector,
    rgsm,
    simd_target,
)

from .base import raise_errors
from .fec import ConvolutionalCode, LdpcCode
from .link.channels import channel, rayleigh_channel
from .link.coding import fec_decoder, fec_encoder
from .link.curve import ber_curve
from .link.detection import detector
from .link.probes import ber_probe, frame_probe
from .link.transmission import transmitter
from .radio.coding import burst_link
from .radio.multipath import burst_multipath
from .radio.reception import burst_deframer, burst_estimator, burst_receiver
from .radio.replay import burst_recording
from .radio.tally import burst_tally
from .radio.transmission import burst_transmitter

__all__ = [
    "FCSD",
    "ML",
    "MPA",
    "MSUD",
    "SUD",
    "BurstLink",
    "Channel",
    "ChannelModel",
    "Codebook",
    "ConvolutionalCode",
    "Detector",
    "LdpcCode",
    "RadiusFCSD",
    "RayleighChannel",
    "System",
    "__version__",
    "ber_curve",
    "ber_probe",
    "burst_deframer",
    "burst_estimator",
    "burst_link",
    "burst_multipath",
    "burst_receiver",
    "burst_recording",
    "burst_tally",
    "burst_transmitter",
    "channel",
    "detector",
    "fec_decoder",
    "fec_encoder",
    "frame_probe",
    "make_detector",
    "raise_errors",
    "rayleigh_channel",
    "rgsm",
    "simd_target",
    "transmitter",
]
