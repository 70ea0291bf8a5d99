"""`smscma ber` is the uncoded or the coded experiment, as each combination's code says."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..detectors.defaults import USUAL, default_detectors
from .base import Experiment
from .coded import Coded
from .given import Given
from .links import Link
from .on_system import code_of
from .systems import system_of
from .uncoded import Uncoded


class BitErrors(Link):
    @classmethod
    def default_help(cls) -> str:
        return f"{', '.join(USUAL)} where they suit, or with a code {cls.usual_detector}"

    @classmethod
    def prepare(cls, given: Given) -> tuple[Experiment, Any]:
        return Coded.prepare(given) if code_of(given) else Uncoded.prepare(given)

    @classmethod
    def restore(cls, values: Mapping[str, Any]) -> Experiment:
        code, info_bits, coded_bits = (values[name] for name in ("code", "info_bits", "coded_bits"))
        if not (code is None) == (info_bits is None) == (coded_bits is None):
            raise ValueError("code, info_bits and coded_bits must be all filled, or all empty")
        if code is None:
            experiment = Uncoded.restore(values)
        else:  # a spreadsheet may have cut a rate of 1/3 short
            experiment = Coded.restore({**values, "code_rate": info_bits / coded_bits})
        experiment.objects["channel"].check(experiment.objects["system"])
        return experiment

    @classmethod
    def default_compared(cls, given: Given) -> Sequence[Any]:
        if code_of(given) or "code" in given.varied:
            return super().default_compared(given)
        system = system_of(given)
        return given.once("usual", [system], lambda: default_detectors(system))
