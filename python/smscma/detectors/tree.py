"""What the tree searches, FCSD and ML, ask of a system."""

from ..model import System

_LARGEST_TREE_TABLE = 2**24


def check_tree_memory(system: System) -> None:
    """A search keeps a bound for each choice of all but one of a resource's users."""
    degree = int(system.graph.sum(axis=1).max())
    if system.resources * system.message_count ** (degree - 1) > _LARGEST_TREE_TABLE:
        raise ValueError(
            "FCSD and ML limit R·Q^(users on a resource − 1) to 2^24, "
            f"got {system.resources}·{system.message_count}^{degree - 1}"
        )
