"""What a release documented, or its examples used, can still be called in the same way."""

import json

import pytest

from flowgraphs import ROOT
from release import cases, cases_7cf561e
from release.interface import block_parameters, flags, named, signature

RELEASES = {
    commit: json.loads((module.STORED / "interface.json").read_text())
    for commit, module in [("8503351", cases), ("7cf561e", cases_7cf561e)]
}
PACKAGES = ["smscma", "gnuradio"]

# The Qt Companion cannot open a field that is both typed and picked, so these have a list beside.
LISTS = {
    "smscma_burst_link.cyclic_prefix": "prefix_choice",
    "smscma_burst_link.fft_size": "fft_choice",
    "smscma_burst_receiver.algorithm": "choice",
    "smscma_system.codebook_name": "source",
}


def each(part):
    return [(commit, name) for commit, release in RELEASES.items() for name in release[part]]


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
@pytest.mark.parametrize("commit", RELEASES)
def test_names_keep_their_arguments(commit, package):
    if package == "gnuradio":
        pytest.importorskip("gnuradio.gr")
    found = []
    for name, old in RELEASES[commit]["names"].items():
        if name.startswith(package):
            now = named(name)
            found += [f"{name}: {why}" for why in breaks(old, signature(now))] if old else []
    assert found == []


@pytest.mark.parametrize(("commit", "command"), each("flags"))
def test_commands_keep_their_flags(commit, command):
    assert RELEASES[commit]["flags"][command].items() <= flags(command).items()


@pytest.mark.parametrize(("commit", "block"), each("blocks"))
def test_blocks_keep_their_parameters_defaults_and_choices(commit, block):
    yaml = pytest.importorskip("yaml")
    described = yaml.safe_load((ROOT / f"grc/{block}.block.yml").read_text(encoding="utf-8"))
    assert described["id"] == block
    now = block_parameters(described)
    for name, (default, choices) in RELEASES[commit]["blocks"][block].items():
        assert now[name][0] == default, name
        assert set(choices) <= set(now[LISTS.get(f"{block}.{name}", name)][1]), name


@pytest.mark.parametrize("name", ["Channel", "ChannelModel", "RayleighChannel"])
def test_the_channels_can_still_be_imported_from_the_model(name):
    assert named(f"smscma.model.{name}") is named(f"smscma.{name}")
