"""Error-correcting codes. All take the same calls; `make_code` builds one from its spelling."""

from .base import Code, Decoded, Feedback
from .convolutional import ConvolutionalCode
from .ldpc import LdpcCode
from .nr import NrLdpcCode
from .spelling import as_code, code_from_record, make_code

__all__ = [
    "Code",
    "ConvolutionalCode",
    "Decoded",
    "Feedback",
    "LdpcCode",
    "NrLdpcCode",
    "as_code",
    "code_from_record",
    "make_code",
]
