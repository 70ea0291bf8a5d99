"""GNU Radio blocks for SM-SCMA, and the parts of the library that flowgraphs need."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        "the SM-SCMA blocks need GNU Radio 3.10, which this Python cannot import. Install it "
        "(Debian or Ubuntu: gnuradio; conda-forge: gnuradio-core), and make any venv with "
        "--system-site-packages. The library, `import smscma`, works without it."
    ) from error

from smscma import *  # noqa: F403

from .link import *  # noqa: F403
from .radio import *  # noqa: F403
