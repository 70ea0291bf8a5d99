"""The limits of detectors that go through a table of all the messages on each resource."""

from ..model import System

_LARGEST_TABLE = 2**24
WITHOUT_TABLES = "use kbest or ep, which need no tables"


class TableTooLargeError(ValueError):
    """The system is too large for a detector's tables.

    `limit` says which limit it passes, and by how much. `advice` says what to do instead.
    """

    def __init__(self, limit: str, advice: str = WITHOUT_TABLES) -> None:
        super().__init__(limit, advice)
        self.limit, self.advice = limit, advice

    def __str__(self) -> str:
        return f"{self.limit}: {self.advice}"


def table_entries(system: System) -> int:
    """The entries of all resources' tables. MPA's time for a symbol is about proportional."""
    return sum(system.message_count ** int(users) for users in system.graph.sum(axis=1))


def check_tables(system: System) -> None:
    """Refuses a system whose busiest resource needs too large a table."""
    count, degree = system.message_count, _degree(system)
    if count**degree > _LARGEST_TABLE:
        raise TableTooLargeError(
            f"Q^(users on a resource) is limited to 2^24 for this detector, got {count}^{degree}"
        )


def check_tree_tables(system: System) -> None:
    """Refuses a system that is too large for a tree search.

    Besides the tables, that keeps a bound for each choice of all but one of a resource's users.
    """
    check_tables(system)
    count, degree = system.message_count, _degree(system)
    if system.resources * count ** (degree - 1) > _LARGEST_TABLE:
        raise TableTooLargeError(
            "FCSD and ML limit R·Q^(users on a resource − 1) to 2^24, "
            f"got {system.resources}·{count}^{degree - 1}"
        )


def _degree(system: System) -> int:
    return int(system.graph.sum(axis=1).max())
