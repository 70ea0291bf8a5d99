from smscma import System
from smscma.burst import BurstLink, Code
from smscma.burst.link import LinkSettings
from smscma.fec import Code as LibraryCode


def burst_link(
    system: System,
    payload_bytes: int = LinkSettings.payload_bytes,
    code: LibraryCode | Code | str | None = None,
    cyclic_prefix: int = LinkSettings.cyclic_prefix,
    fft_size: int | None = None,
    rounds: int = LinkSettings.rounds,
    pilot_period: int | None = None,
    reply_delay: int | None = None,
) -> BurstLink:
    """Makes a `BurstLink` without keywords, which Companion would mistake for its variables."""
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
