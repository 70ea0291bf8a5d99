"""Error-correcting codes. All take the same calls; `make_code` builds one from its spelling."""

from .base import Code, Decoded, Feedback, is_built_in
from .convolutional import ConvolutionalCode
from .factory import as_code, checked_code, code_from_record, make_code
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
    "checked_code",
    "code_from_record",
    "is_built_in",
    "make_code",
]
