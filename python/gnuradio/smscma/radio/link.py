from smscma import System
from smscma.burst import BurstLink, Code
from smscma.fec import Code as LibraryCode


def burst_link(
    system: System,
    payload_bytes: int = 200,
    code: LibraryCode | Code | str | None = None,
    cyclic_prefix: int = 16,
    fft_size: int | None = None,
    rounds: int = 1,
    pilot_period: int | None = None,
    reply_delay: int | None = None,
) -> BurstLink:
    """A `BurstLink`, from arguments in a row: Companion takes keywords for its variables."""
    return BurstLink(
        system,
        payload_bytes,
        fft_size=fft_size,
        cyclic_prefix=cyclic_prefix,
        code=code,
        rounds=rounds,
        pilot_period=pilot_period,
        reply_delay=reply_delay,
    )
