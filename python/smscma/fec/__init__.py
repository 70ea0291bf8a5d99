"""Error-correcting codes. All take the same calls; `make_code` builds one from its spelling."""

from .base import Code, Decoded, Feedback
from .convolutional import ConvolutionalCode
from .factory import as_code, code_from_record, make_code
from .ldpc import LdpcCode
from .nr import NrLdpcCode
from .polar import PolarCode
from .transport_block import NrTransportBlock

__all__ = [
    "Code",
    "ConvolutionalCode",
    "Decoded",
    "Feedback",
    "LdpcCode",
    "NrLdpcCode",
    "NrTransportBlock",
    "PolarCode",
    "as_code",
    "code_from_record",
    "make_code",
]
