"""A scenario as cells of a result file."""

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels import ChannelModel
from ..files.row import Row
from ..model import Codebook, System
from ..settings import settings_of
from .scenario import Scenario

ARRAY_COLUMNS = ("codebook_values", "spatial_values")


def to_cells(scenario: Scenario) -> dict[str, object]:
    system, channel = scenario.system, scenario.channel
    name = _codebook_name(system.codebook)
    return {
        "codebook": name,
        "users": system.users,
        "resources": system.resources,
        "codewords": system.codewords,
        "tx_antennas": system.tx_antennas,
        "rx_antennas": system.rx_antennas,
        "patterns": system.patterns,
        **{s.name: s.cell(getattr(channel, s.name)) for s in settings_of(channel)},
        "code_rate": scenario.code_rate,
        "with_gmi": int(scenario.gmi),
        "seed": scenario.seed,
        "codebook_values": _array_text(system.codebook.array) if name == "custom" else "",
        "spatial_values": "identity" if system.is_plain else _array_text(system.spatial),
    }


def from_cells(row: Row) -> Scenario:
    name, plain = row.text("codebook"), row.text("spatial_values") == "identity"
    values = _array(row, "codebook_values") if name == "custom" else None
    spatial = None if plain else _array(row, "spatial_values")
    antennas = row.whole("tx_antennas"), row.whole("rx_antennas")
    reals = ("k_factor", "tx_correlation", "rx_correlation", "estimation_error")
    model: dict[str, Any] = {
        "fading": row.text("fading").lower(),
        "block_length": row.whole("block_length"),
        "flat": row.whole("flat", 1),
        "power_offsets_db": row.json("power_offsets_db"),
        **{column: row.real(column) for column in reals},
    }
    model |= {
        s.name: s.read(row.text(s.name)) for s in settings_of(ChannelModel)[8:] if row.has(s.name)
    }
    rest = row.whole("seed", 2**64), row.real("code_rate"), bool(row.whole("with_gmi", 1))
    try:
        codebook = _named_codebook(name) if values is None else Codebook(values)
        return Scenario(System(codebook, *antennas, spatial), ChannelModel(**model), *rest)
    except ValueError as error:
        raise row.error(str(error)) from None


def first_difference(saved: Scenario, wanted: Scenario) -> str:
    """Such as "seed = 1, not 2"; empty if there is none beyond rounding."""
    old, new = to_cells(saved), to_cells(wanted)
    for column, value in old.items():
        other = new[column]
        if isinstance(value, float) and isinstance(other, float) and _close(value, other):
            continue
        if column not in ARRAY_COLUMNS and value != other:
            return f"{column} = {value}, not {other}"
    if not _close(saved.system.codebook.array, wanted.system.codebook.array):
        return "another codebook"
    if not _close(saved.system.spatial, wanted.system.spatial):
        return "other antenna patterns"
    return ""


def _close(first: Any, second: Any) -> bool:
    """Spreadsheets round the 16th digit, and so do other machines' sines."""
    return bool(np.abs(first - second).max() <= 1e-13 * np.abs(first).max())


def _codebook_name(codebook: Codebook) -> str:
    names = ("standard", f"qam{codebook.array.shape[2]}")
    return next((name for name in names if _named_codebook(name) == codebook), "custom")


def _named_codebook(name: str) -> Codebook:
    """Never a file: a result must not make its reader open another."""
    if name == "standard":
        return Codebook.standard()
    if re.fullmatch("qam[0-9]{1,3}", name):
        return Codebook.qam(int(name[3:]))
    raise ValueError(f"codebook must be standard, custom or like qam4, got {name[:40]!r}")


def _array_text(array: NDArray[np.complex128]) -> str:
    """JSON, with a last axis of [real, imaginary]."""
    text = json.dumps(np.stack([array.real, array.imag], -1).tolist(), separators=(",", ":"))
    return re.sub(r"\.0(?=[],])", "", text)


def _array(row: Row, column: str) -> NDArray[np.complex128]:
    nested = row.json(column)
    try:
        return np.array(nested, float).view(complex).squeeze(-1)
    except (ValueError, TypeError, OverflowError):
        raise row.error(f"{column} must be an array of [real, imaginary] pairs") from None
