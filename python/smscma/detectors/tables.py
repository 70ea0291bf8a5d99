"""The limits of detectors that go through a table of all the messages on each resource."""

from ..model import System

_LARGEST_TABLE = 2**24
WITHOUT_TABLES = "use kbest or ep, which need no tables"


def table_entries(system: System) -> int:
    """Over all resources. MPA's time for a symbol is about proportional."""
    return sum(system.message_count ** int(users) for users in system.graph.sum(axis=1))


def check_tables(system: System) -> None:
    count, degree = system.message_count, _degree(system)
    if count**degree > _LARGEST_TABLE:
        raise ValueError(
            f"Q^(users on a resource) is limited to 2^24 for this detector, got {count}^{degree}: "
            + WITHOUT_TABLES
        )


def check_tree_tables(system: System) -> None:
    """A tree search keeps a bound for each choice of all but one of a resource's users."""
    check_tables(system)
    count, degree = system.message_count, _degree(system)
    if system.resources * count ** (degree - 1) > _LARGEST_TABLE:
        raise ValueError(
            "FCSD and ML limit R·Q^(users on a resource − 1) to 2^24, "
            f"got {system.resources}·{count}^{degree - 1}: {WITHOUT_TABLES}"
        )


def _degree(system: System) -> int:
    return int(system.graph.sum(axis=1).max())
