"""GNU Radio blocks for SM-SCMA, and the parts of the library that flowgraphs need."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "the SM-SCMA blocks need GNU Radio 3.10, which this Python cannot import. Install it "
        "(Debian or Ubuntu: gnuradio; conda-forge: gnuradio-core), and make any venv with "
        "--system-site-packages. The library, `import smscma`, works without it."
    ) from error

import smscma as _library
from smscma import *

from . import access, link, network, radio
from .access import *
from .fec import ConvolutionalCode, LdpcCode  # noqa: F401
from .link import *
from .network import *
from .radio import *
from .runtime import raise_errors

__all__ = ["raise_errors"]
__all__ += _library.__all__
__all__ += access.__all__
__all__ += link.__all__
__all__ += network.__all__
__all__ += radio.__all__
