"""The largest systems that are accepted."""

MESSAGES = 256  # Q: a message fits a byte
USERS = 64
RESOURCES = 256
ANTENNAS = 256  # at either end
RESOURCE_TABLE = 2**24  # Q^(users on a resource)
GAINS = 2**20  # E·Nt·Nr, of one symbol
TRANSMIT_TABLE = 2**24  # Q·U·R·Nt
