"""The kinds of experiment that a sweep can run. `base.py` says what each one declares."""

import importlib

from .base import Experiment

# For each command, the module and the class of its experiment.
KINDS = {
    "ber": ("ber", "BitErrors"),
    "per": ("bursts", "PacketErrors"),
    "harq": ("harq", "Harq"),
    "access": ("access", "GrantFree"),
    "run": ("own", "OwnExperiment"),
}
FIRST_KIND = "ber"  # that of a result file from before there were others


def kind_named(command: str) -> type[Experiment]:
    if command not in KINDS:
        raise ValueError(f"unknown experiment {command!r}: expected one of {', '.join(KINDS)}")
    module, name = KINDS[command]
    return getattr(importlib.import_module(f".{module}", __name__), name)
