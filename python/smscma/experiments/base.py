"""An experiment declares its settings, its counters, and its rates as ratios of counters.

Its flags, `--vary` names, columns, printed table, intervals, stopping and plot follow from that.
A new kind needs those declarations, `prepare`, and a line in `KINDS`.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, ClassVar

from ..files.row import Row, column_key
from ..measure import Counts, Rate, Spread, interval
from ..measure.counts import Pair
from ..model.randomness import LAST_SEED
from ..settings import Setting, settings_of
from .given import Given
from .steps import StepTrial

SEED = Setting("seed", int, 0, "of all that is random (default: 0)", 0, LAST_SEED)
MOST_STEPS = 2**43


def max_steps(default: int, noun: str) -> Setting:
    """The setting that caps a point's steps, which its help calls `noun`."""
    return Setting("max_steps", int, default, f"or at this many {noun}", 1, MOST_STEPS)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A subclass is a kind of experiment, and an instance is one combination of its settings.

    An instance only describes, so a result file can be read without running any user's code.
    """

    cells: Mapping[str, Any]  # each setting and fact, as a result file holds it
    objects: Mapping[str, Any] = field(default_factory=dict)  # what some cells stand for

    command: ClassVar[str]
    groups: ClassVar[Mapping[str, type]] = {}  # dataclasses of settings, by their help's heading
    compared: ClassVar[Setting]  # its values share their random draws, and name the curves
    facts: ClassVar[Sequence[Setting]] = ()  # what `prepare` finds out, and a reader needs
    # Settings that may name a user's part, and the word for each. WORD_fingerprint is a fact.
    parts: ClassVar[Mapping[str, str]] = {}
    # Facts that hold an array, with the settings that name it. A long one is stored only once.
    arrays: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # Settings whose default depends on others, and which may so differ where those are varied.
    follows: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    optioned: ClassVar[str] = ""  # the setting whose spelling has options that a grid may vary

    counters: ClassVar[Sequence[str]] = ()
    errors: ClassVar[str] = "errors"  # the first rate's, in the help of --min-errors
    targets: ClassVar[Sequence[str]] = ()  # the rates that may end a curve, by --target-NAME
    length: ClassVar[Setting] = max_steps(10_000, "steps")  # max_UNIT caps the column UNIT
    stride: ClassVar[int] = 16  # steps between the first tests of --min-errors
    has_ebn0: ClassVar[bool] = False

    @property
    def rates(self) -> Sequence[Rate]:
        """The rates that it measures. The first one's errors end a point, and a plot shows it."""
        raise NotImplementedError

    def rate_named(self, name: str) -> Rate | None:
        """One of its rates, if it has that one. "rate" stands for the first."""
        return next((rate for rate in self.rates if name in (rate.name, "rate")), None)

    @property
    def snr_over_ebn0_db(self) -> float:
        return 0.0

    @property
    def step_length(self) -> int:
        """The length of a step, in the unit of `length`."""
        return 1

    # From settings to work

    @classmethod
    def prepare(cls, given: Given) -> tuple[Experiment, Any]:
        """Builds and checks all that one combination needs. Returns the experiment and its runner.

        A runner travels to the workers in a pickle. `steps.py` says what `trial` asks of it.
        """
        raise NotImplementedError

    def trial(self, runners: Sequence[Any]) -> Any:
        """The engine's trial, for runners that differ only in the compared setting."""
        return StepTrial(runners, self.cells["seed"], self.stride)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, by column, for the keywords of a Python call."""
        settings = {cls.column_of(name): value for name, value in keywords.items()}
        for name in settings.keys() - cls.settings().keys():
            known = ", ".join(cls.settings())
            raise ValueError(f"{cls.command} has no setting {name!r}: expected one of {known}")
        return settings

    @classmethod
    def default_compared(cls, given: Given) -> Sequence[Any]:
        """The values of the compared setting, where the user gives none."""
        raise ValueError(f"the sweep needs {cls.compared.help}")

    @classmethod
    def default_help(cls) -> str:
        """What `default_compared` gives, for the help. Empty if the user must give a value."""
        return ""

    @classmethod
    def unused(cls, settings: Mapping[str, Any]) -> Collection[str]:
        """The settings that have no effect beside the others, as Doppler beside Rayleigh fading."""
        return ()

    @classmethod
    def has_option(cls, spelling: str, name: str) -> bool:
        """Whether this value of the setting `optioned` has an option of that name."""
        return False

    # The declared settings

    @classmethod
    @cache
    def settings(cls) -> dict[str, Setting]:
        grouped = (declared for holder in cls.groups.values() for declared in settings_of(holder))
        return {declared.name: declared for declared in (cls.compared, *grouped, SEED)}

    @classmethod
    @cache
    def stored_settings(cls) -> dict[str, Setting]:
        """The settings and the facts: all that `cells` holds."""
        hashes = (Setting(f"{word}_fingerprint", str, None, "") for word in cls.parts.values())
        return cls.settings() | {declared.name: declared for declared in (*hashes, *cls.facts)}

    @classmethod
    def column_of(cls, name: str) -> str:
        """The column of the setting with this flag or column. Any other name stays as it is."""
        return next((s.name for s in cls.settings().values() if s.answers_to(name)), name)

    @classmethod
    def described(cls, values: Mapping[str, Any], **objects: Any) -> Any:
        """The experiment with these checked settings and facts, and the defaults of the others."""
        cells = {}
        for name, declared in cls.stored_settings().items():
            value = values.get(name, declared.default)
            cell = None if value is None else declared.cell(value)
            is_padded = isinstance(cell, str) and declared is not cls.compared
            cells[name] = str(cell).strip() if is_padded else cell
        return cls(cells, objects)

    @classmethod
    def restore(cls, values: Mapping[str, Any]) -> Experiment:
        """The experiment of a row's settings and facts. It must run no code and open no file."""
        return cls.described(values)

    # Telling experiments apart

    @property
    def name(self) -> str:
        return self.cells[self.compared.name]

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The settings that shape the counts, without the digits that a spreadsheet rounds."""
        unused = self.unused(self.cells)
        return {name: rounded(self.cells[name]) for name in self.settings() if name not in unused}

    def difference(self, column: str, other: Experiment) -> str:
        """Words for a column of `identity` in which the two differ, such as "seed = 1, not 2"."""
        cells = self.cells[column], other.cells[column]
        mine, theirs = ("none" if cell is None else cell for cell in cells)
        return f"{column} = {mine}, not {theirs}"

    def fingerprints(self) -> Iterator[tuple[str, str]]:
        """Each part's name, and the fingerprint of whatever that name leaves open."""
        for column, word in self.parts.items():
            name = self.name if column == self.compared.name else f"the {word} {self.cells[column]}"
            yield name, self.cells[f"{word}_fingerprint"] or ""

    @property
    def built_for(self) -> Any:
        """A key for the system that its parts are built for, which may change their attributes."""
        return None

    @property
    def is_nameless(self) -> bool:
        """Whether an equal experiment may have a better name for one of its arrays."""
        return False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.cells == other.cells

    # From counts to columns, and back

    @classmethod
    def unit(cls) -> str:
        """The column of a point's length."""
        return cls.length.name.removeprefix("max_")

    def no_counts(self) -> Counts:
        """The counts of a point that has not begun."""
        spreads = {rate.name: Spread() for rate in self.rates}
        return Counts(0, 0, dict.fromkeys(self.counters, 0), spreads)

    def measured(self, counts: Counts) -> dict[str, Any]:
        """The columns that people read."""
        columns = {"steps": counts.stop, **counts.sums}
        for rate in self.rates:
            columns |= rate_columns(rate, counts)
        return columns | {"seconds_per_step": counts.seconds / max(counts.stop, 1)}

    def bookkeeping(self, counts: Counts) -> dict[str, Any]:
        """The further columns from which `counted` restores the counts."""
        return {f"{name}_sums": json.dumps(s[1:5]) for name, s in counts.spreads.items()}

    def counted(self, row: Row) -> Counts:
        """A row's counts. Its rates and intervals are never read, but worked out afresh."""
        steps = row.whole("steps", MOST_STEPS, 1)
        sums = {name: row.whole(column_key(name)) for name in self.counters_in(row)}
        spreads = {
            rate.name: _spread(row, rate, Pair(sums[rate.over], sums[rate.under]), steps)
            for rate in self.rates
        }
        return Counts(0, steps, sums, spreads, 1, abs(row.real("seconds_per_step", 1e9)) * steps)

    def counters_in(self, row: Row) -> Sequence[str]:
        return self.counters

    def summary(self, measured: Mapping[str, Any]) -> dict[str, Any]:
        """A point's line of the printed table, by heading. None marks what does not apply."""
        line = {name.replace("_", " "): measured[name] for name in ("steps", *self.counters)}
        for place, rate in enumerate(self.rates):
            heading = rate.name.replace("_", " ")
            line[heading] = rate_text(rate, measured[rate.name])
            if not place:
                line["95% interval"] = interval_text(rate, measured)
        return line | {"ms/step": f"{measured['seconds_per_step'] * 1e3:.2f}"}

    def caveat(self, counts: Counts) -> str:
        """A warning about a point that has run, if one is due."""
        return ""

    def target_caveat(self, rate: str, target: float, min_errors: int, steps: int) -> str:
        """A warning if so many steps are too few to show that a rate is below `target`."""
        return ""


def rounded(cell: Any) -> Any:
    """A cell without the last digits, which a spreadsheet does not keep."""
    return float(f"{cell:.12g}") if isinstance(cell, float) else cell


def rate_columns(rate: Rate, counts: Counts, passes: float = 1) -> dict[str, float | None]:
    """The columns NAME, NAME_low and NAME_high. They are empty while nothing was counted."""
    names = rate.name, f"{rate.name}_low", f"{rate.name}_high"
    if (ratio := counts.spreads[rate.name].ratio) is None:
        return dict.fromkeys(names)
    return dict(zip(names, (rate.scale * ratio, *interval(rate, counts, passes)), strict=True))


def rate_text(rate: Rate, value: float | None) -> str:
    if not value:
        return "" if value is None else "0"
    return f"{value:.2e}" if rate.is_error else f"{value:#.4g}"


def interval_text(rate: Rate, measured: Mapping[str, Any]) -> str:
    low, high = (rate_text(rate, measured[f"{rate.name}_{end}"]) for end in ("low", "high"))
    return f"below {high}" if low == "0" else low and f"{low} to {high}"


def _spread(row: Row, rate: Rate, total: Pair, steps: int) -> Spread:
    column = column_key(f"{rate.name}_sums")
    over, under = total
    bounds = (over, over**2), (0, over * under), (under, under**2), (min(over, 1), min(over, steps))
    sums = row.json(column)
    if len(sums) != len(bounds) or not all(
        type(value) is int and low <= value <= high
        for value, (low, high) in zip(sums, bounds, strict=True)
    ):
        raise row.error(f"{column} does not agree with {rate.over} and {rate.under}")
    return Spread(total, *sums)
