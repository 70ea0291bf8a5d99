"""One row of a sweep: an experiment at one SNR, and what it has counted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .. import checks
from ..experiments import Experiment
from ..experiments.base import MOST_STEPS, rounded
from ..measure import Counts
from .engine.stopping import Limits
from .templates import Template, Value

# Points are told apart by their SNR, and a spreadsheet keeps only 15 digits.
SNR_DECIMALS = 10


@dataclass(frozen=True, repr=False)
class Measurement:
    experiment: Experiment
    snr_db: float
    limits: Limits
    counts: Counts
    templates: Mapping[str, Template] = field(default_factory=dict)  # by setting
    grid: tuple[str, ...] = ()  # the names that its file varies
    notes: Mapping[str, str] = field(default_factory=dict)  # columns that a user has added

    @cached_property
    def case(self) -> tuple[Any, ...]:
        """The key of the point's curve, which is equal for rows that differ only in their SNR."""
        return case_of(self.experiment, self.grid)

    @property
    def family(self) -> str:
        """The curve's name as it was typed, such as mpa:{k}."""
        template = self.templates.get(self.experiment.compared.name)
        return template.text if template else self.experiment.name

    @cached_property
    def varied(self) -> dict[str, Value]:
        """The point's place in a grid, without the names on which it does not depend."""
        cells = self.experiment.cells
        unused = self.experiment.unused(cells)
        known = {name: cell for name, cell in cells.items() if name not in unused}
        for setting, template in self.templates.items():
            known |= {setting: template.text, **template.values}
        return {n: "none" if known[n] is None else known[n] for n in self.grid if n in known}

    @cached_property
    def measured(self) -> dict[str, Any]:
        return self.experiment.measured(self.counts)

    @property
    def ebn0_db(self) -> float:
        return round(self.snr_db - self.experiment.snr_over_ebn0_db, SNR_DECIMALS - 1) + 0.0

    @property
    def complete(self) -> bool:
        """Whether the point has reached its number of errors, or its greatest length."""
        return self.limits.reached(self.counts)

    @property
    def where(self) -> str:
        """The point's SNR and its place in a grid, in words."""
        place = "".join(f", {name} = {value}" for name, value in self.varied.items())
        return f"at {self.snr_db:g} dB{place}"


def case_of(experiment: Experiment, grid: Sequence[str]) -> tuple[Any, ...]:
    """A curve's key: the settings that shape its counts, and its cells in the varied columns."""
    named = (rounded(experiment.cells.get(name)) for name in grid)
    return tuple(experiment.identity.items()), *named


def limits_of(experiment: Experiment, min_errors: Any, length: Any) -> Limits:
    """When a point of this experiment ends. Its length is rounded up to whole steps."""
    step = experiment.step_length
    most = checks.whole(experiment.length.name, length, 1, MOST_STEPS + step - 1)
    errors = checks.whole("min_errors", min_errors, 0, 2**62)
    return Limits(errors, -(-most // step), experiment.stride)


def differences(points: Sequence[Measurement]) -> Iterator[tuple[Measurement, str]]:
    """The points that differ from an earlier one in a setting that their grid does not vary.

    Each comes with words such as "seed = 1, not 2".
    """
    kind = points[0].experiment
    free = {kind.compared.name, *points[0].grid, *_of_one_template(points)}
    dependent = {**kind.arrays, **kind.follows}
    free |= {column for column, names in dependent.items() if free.intersection(names)}
    firsts: dict[str, Experiment] = {}
    for point in {point.case: point for point in points}.values():
        for column, value in point.experiment.identity.items():
            first = firsts.setdefault(column, point.experiment)
            if column not in free and value != first.identity[column]:
                yield point, point.experiment.difference(column, first)


def _of_one_template(points: Sequence[Measurement]) -> Iterator[str]:
    """The settings whose values all come from one spelling with a {NAME}."""
    for setting in {setting for point in points for setting in point.templates}:
        typed = [point for point in points if setting in point.templates]
        cells = {point.experiment.cells[setting] for point in typed}
        is_one = len({point.templates[setting].text for point in typed}) == 1
        if is_one and all(point.experiment.cells[setting] in cells for point in points):
            yield setting
