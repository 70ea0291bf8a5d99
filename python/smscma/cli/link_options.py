"""Flags that `send`, `receive` and `air` share."""

import argparse
import math

from ..burst import BurstLink, Multipath
from ..burst.link import SETTINGS
from ..settings import settings_of
from .options import add_system_arguments, system_from

_FORMAT = ("payload_bytes", "fft_size", "cyclic_prefix", "pilot_period", "code")


def add_link_arguments(parser: argparse.ArgumentParser, names: tuple[str, ...] = _FORMAT) -> None:
    """Adds the system's flags, and those of the link's settings with these `names`."""
    add_system_arguments(parser)
    group = parser.add_argument_group("bursts")
    for name in names:
        SETTINGS[name].add_flag(group)
    parser.set_defaults(**{name: SETTINGS[name].default for name in _FORMAT})


def add_channel_arguments(
    parser: argparse.ArgumentParser, title: str, snr_db: float = math.inf
) -> None:
    """Adds a flag for each setting of `Multipath`. `snr_db` is the default that --help names."""
    group = parser.add_argument_group(title)
    for declared in settings_of(Multipath):
        if declared.name == "snr_db":  # as a float, it may be inf
            text = f"{declared.help} (default: {snr_db:g})"
            group.add_argument("--snr", dest="snr_db", type=float, metavar="DB", help=text)
        else:
            declared.add_flag(group)


def changed_link_flags(args: argparse.Namespace) -> list[str]:
    """The names of the link's flags that differ from their defaults."""
    parser = argparse.ArgumentParser()
    add_link_arguments(parser)
    defaults = vars(parser.parse_args([]))
    return [name for name, default in defaults.items() if getattr(args, name) != default]


def link_from(args: argparse.Namespace, detector: str | None = None, rounds: int = 1) -> BurstLink:
    settings = {name: getattr(args, name) for name in _FORMAT}
    return BurstLink(system_from(args), detector=detector, rounds=rounds, **settings)
