"""All that sets a point's counts, but for its detector and its SNR."""

import hashlib
import json
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import ChannelModel
from ..link.errors import Tally
from ..link.trial import CodedTrial, Score, Trial, independent_steps
from ..model import Codebook, System, rgsm
from ..model.randomness import LAST_SYMBOL
from ..settings import setting, settings_of
from .engine.stopping import Limits
from .settings import TrialSettings
from .spelling import Spelt

# Points are told apart by their SNR, and a spreadsheet keeps only 15 digits.
SNR_DECIMALS = 10
UNNAMED = "custom"  # a codebook

# The columns that change with a setting.
_FOLLOWERS = {
    "codebook": ("users", "resources", "codewords", "codebook_values"),
    "tx_antennas": ("patterns", "spatial_values"),
    "active": ("patterns", "spatial_values"),
    "rotation": ("spatial_values",),
    "code": ("code_rate",),
}
_LABELS = ("codebook", "rotation")  # they only name the arrays
_ARRAYS = {"codebook_values": "another codebook", "spatial_values": "other antenna patterns"}


@dataclass(frozen=True)
class Facts:
    """What a reader needs of a code or a channel. It must not open their files to learn it."""

    info_bits: int | None = setting(int, None, "in a frame", 1, 2**24)
    coded_bits: int | None = setting(int, None, "in a frame", 1, 2**24)
    code_fingerprint: str | None = setting(str, None, "a matrix's hash")
    channel_fingerprint: str | None = setting(str, None, "the hash of a user's class or gains")
    channel_period: int | None = setting(int, None, "symbols after which the gains repeat", 1)


@dataclass(frozen=True, eq=False)
class Scenario:
    """It is only a description, so a result's reader runs no code: `trial.code` is a spelling."""

    system: System
    channel: ChannelModel
    trial: TrialSettings
    facts: Facts = field(default_factory=Facts)
    rotation: float | None = None  # RGSM's, as it was given
    spelt: Spelt = field(default_factory=Spelt)

    @property
    def coded(self) -> bool:
        return self.trial.code is not None

    @property
    def step_symbols(self) -> int:
        """A step is a symbol, or with a code a frame of each user."""
        return -(-(self.facts.coded_bits or 1) // self.system.bits_per_user)

    @property
    def word_bits(self) -> int:
        """One user's data in a step."""
        return self.facts.info_bits or self.system.bits_per_user

    @property
    def snr_over_ebn0_db(self) -> float:
        return 10 * math.log10(self.system.bits_per_user * self.trial.code_rate)

    @cached_property
    def no_score(self) -> Score:
        """That of a point that has not begun."""
        users = self.system.users
        block = independent_steps(self.step_symbols, self.channel.block_symbols(self.system))
        return Score(Tally.empty(users, block), users * self.word_bits, self.coded)

    def limits(self, min_errors: int, max_symbols: int) -> Limits:
        """The symbols are rounded up to whole steps."""
        symbols = checks.whole("max_symbols", max_symbols, 1, LAST_SYMBOL + self.step_symbols - 1)
        return Limits(
            checks.whole("min_errors", min_errors, 0, 2**62),
            -(-symbols // self.step_symbols),
            (CodedTrial if self.coded else Trial).stride,
        )

    @cached_property
    def cells(self) -> dict[str, Any]:
        """As a result file holds it."""
        system = self.system
        cells = dict(_system_cells(system, system.codebook.name))
        if self.rotation is not None:
            cells["rotation"] = self.rotation
        for holder in (self.channel, self.trial, self.facts):
            for declared in settings_of(holder):
                value = getattr(holder, declared.name)
                cells[declared.name] = None if value is None else declared.cell(value)
        return cells | {column: cells.pop(column) for column in _ARRAYS}

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The cells that say what is simulated, without the digits that a spreadsheet rounds."""
        left_out = (*_LABELS, *vars(self.facts))
        return {c: rounded(cell) for c, cell in self.cells.items() if c not in left_out} | {
            "codebook_values": array_digest(self.system.codebook.array),
            "spatial_values": array_digest(self.system.spatial),
        }

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for scenarios that are the same, and named the same."""
        return tuple(self.identity.values()), *(rounded(self.cells[c]) for c in _LABELS)

    @cached_property
    def system_key(self) -> tuple[Any, ...]:
        return tuple(self.identity[column] for column in ("rx_antennas", *_ARRAYS))

    def __eq__(self, other: object) -> bool:
        mine = self.key, self.facts, self.spelt
        return isinstance(other, Scenario) and mine == (other.key, other.facts, other.spelt)


def differences(
    scenarios: Sequence[Scenario], varied: Collection[str]
) -> Iterator[tuple[Scenario, str]]:
    """Those that differ from the first in a setting that is not varied, as "seed = 1, not 2"."""
    free = {*varied, *_alike_in_spelling(scenarios)}
    free |= {column for name in free for column in _FOLLOWERS.get(name, ())}
    first = scenarios[0]
    for other in scenarios[1:]:
        unequal = [c for c, cell in other.identity.items() if cell != first.identity[c]]
        rotations = {rounded(scenario.cells["rotation"]) for scenario in (first, other)}
        if "spatial_values" in unequal and len(rotations - {None}) > 1:
            unequal.insert(0, "rotation")
        for column in sorted(set(unequal) - free, key=unequal.index):
            cells = [scenario.cells[column] for scenario in (other, first)]
            shown = ("none" if cell is None else cell for cell in cells)
            text = _ARRAYS.get(column) or "{} = {}, not {}".format(column, *shown)
            yield other, f"{_ARRAYS['spatial_values']} ({text})" if column == "active" else text


def _alike_in_spelling(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """The settings whose values all come from one spelling with a {NAME}."""
    for name in {name for scenario in scenarios for name in scenario.spelt.templates}:
        spelt = [scenario for scenario in scenarios if name in scenario.spelt.templates]
        values = {scenario.cells[name] for scenario in spelt}
        one = len({scenario.spelt.templates[name] for scenario in spelt}) == 1
        if one and all(scenario.cells[name] in values for scenario in scenarios):
            yield name


def rounded(cell: Any) -> Any:
    return float(f"{cell:.12g}") if isinstance(cell, float) else cell


def array_digest(array: NDArray[np.complex128]) -> str:
    """Of its first eight digits. Another machine's sines may differ in the last."""
    peak = np.abs(array).max()
    digits = np.rint(np.stack([array.real, array.imag]) / peak * 1e8).astype(np.int64)
    return hashlib.sha256(f"{array.shape} {peak:.8e}".encode() + digits.tobytes()).hexdigest()


def rgsm_settings(system: System) -> tuple[int, float | None]:
    """The antennas that send at once, and the rotation if the alphabet is RGSM's."""
    used = system.spatial != 0
    active = int(used.sum(axis=1).max())
    uses = system.spatial[:, used.sum(axis=0).argmax()]
    uses = uses[uses != 0]
    if len(uses) < 2 or math.comb(system.tx_antennas, active) // system.patterns != 1:
        return active, None
    turn = -np.angle(uses[1]) * len(uses)  # the second of an antenna's a uses turns by −rotation/a
    for rotation in (2 * math.pi, round(float(turn), 12) + 0.0):
        if np.abs(rgsm(system.tx_antennas, active, rotation) - system.spatial).max() < 1e-10:
            return active, rotation
    return active, None


@lru_cache(64)
def _system_cells(system: System, name: str) -> dict[str, Any]:
    codebook = system.codebook
    usual = ("standard", f"qam{system.codewords}")
    known = next((each for each in usual if Codebook.built_in(each) == codebook), None)
    active, rotation = rgsm_settings(system)
    return {
        "codebook": name or known or UNNAMED,
        **{size: getattr(system, size) for size in ("users", "resources", "codewords")},
        **{size: getattr(system, size) for size in ("tx_antennas", "rx_antennas", "patterns")},
        "active": active,
        "rotation": rotation,
        "codebook_values": "" if known and name in ("", known) else _array_text(codebook.array),
        "spatial_values": "identity" if system.is_plain else _array_text(system.spatial),
    }


def _array_text(array: NDArray[np.complex128]) -> str:
    """JSON, with a last axis of [real, imaginary]."""
    text = json.dumps(np.stack([array.real, array.imag], -1).tolist(), separators=(",", ":"))
    return re.sub(r"\.0(?=[],])", "", text)
