"""What commit 8503351 documented, or its examples used, can still be called in the same way."""

import json

import pytest

from flowgraphs import ROOT
from release.cases import STORED
from release.interface import block_parameters, flags, named, signature

RELEASED = json.loads((STORED / "interface.json").read_text())
PACKAGES = ["smscma", "gnuradio"]


def breaks(old, new):
    """Why a call that suits the parameters `old` might fail with `new`, or mean something else."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        now_place, now_kind, now_default = by_name.pop(name)
        if kind == "POSITIONAL_OR_KEYWORD" and (now_place, now_kind) != (place, kind):
            yield f"{name} has moved"
        if default not in ("required", now_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def test_a_moved_argument_a_changed_default_and_a_new_duty_are_breaks():
    old, new = signature(lambda a, b=1, c=2: 0), signature(lambda b, a=0, *, d: 0)
    assert list(breaks(old, new)) == [
        "a has moved",
        "b has moved",
        "b has another default",
        "c is gone",
        "d is new and required",
    ]


@pytest.mark.parametrize("package", PACKAGES)
def test_names_keep_their_arguments(package):
    if package == "gnuradio":
        pytest.importorskip("gnuradio.gr")
    found = []
    for name, old in RELEASED["names"].items():
        if name.startswith(package):
            now = named(name)
            found += [f"{name}: {why}" for why in breaks(old, signature(now))] if old else []
    assert found == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    assert RELEASED["flags"][command].items() <= flags(command).items()


@pytest.mark.parametrize("block", RELEASED["blocks"])
def test_blocks_keep_their_parameters_defaults_and_choices(block):
    yaml = pytest.importorskip("yaml")
    described = yaml.safe_load((ROOT / f"grc/{block}.block.yml").read_text(encoding="utf-8"))
    assert described["id"] == block
    now = block_parameters(described)
    for name, (default, choices) in RELEASED["blocks"][block].items():
        assert now[name][0] == default, name
        assert set(choices) <= set(now[name][1] or choices), name  # without any, it takes any text


@pytest.mark.parametrize("name", ["Channel", "ChannelModel", "RayleighChannel"])
def test_the_channels_can_still_be_imported_from_the_model(name):
    assert named(f"smscma.model.{name}") is named(f"smscma.{name}")
