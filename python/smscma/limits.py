"""The largest systems and files that are accepted."""

import os

from . import checks

MESSAGES = 256  # Q: a message fits a byte
USERS = 64
RESOURCES = 256
ANTENNAS = 256  # at either end
GAINS = 2**20  # E·Nt·Nr, of one symbol
TRANSMIT_TABLE = 2**24  # Q·U·R·Nt
SNR_DB = 300  # either way
THREADS = 1024  # of one call

# Codebook files
CODEBOOK_VALUES = USERS * RESOURCES * MESSAGES  # a larger array is left unread
FILE_VALUES = 2 * CODEBOOK_VALUES  # over all variables
FILE_VARIABLES = 1024
TEXT_BYTES = 2**22
TITLE_LINES = 100


def check_codebook_shape(users: int, resources: int, codewords: int) -> None:
    checks.whole("the number of users U", users, high=USERS)
    checks.whole("the number of resources R", resources, high=RESOURCES)
    codeword_bits(codewords)


def codeword_bits(codewords: int) -> int:
    """log2 M, for an M that is allowed."""
    count = checks.whole("the number of codewords M (and Q)", codewords, high=MESSAGES)
    return checks.power_of_two("the number of codewords M", count)


def usable_cores() -> int:
    """The cores that this process may use. In a batch job they are those of the job."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
