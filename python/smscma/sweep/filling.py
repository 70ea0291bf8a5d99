"""Puts a grid's values into spellings: in place of each {NAME}, and as options."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..experiments import Experiment
from .templates import Template, as_value, placeholders, with_placeholders
from .varying import Place, spelt_out


def varied_options(
    kind: type[Experiment], varied: Sequence[str], combinations: Sequence[Mapping[str, Any]]
) -> list[str]:
    """Checks the varied names, and returns those that are options, as a code's `iterations` is."""
    values = [each[name] for each in combinations for name in each if name in kind.settings()]
    typed = {kind.column_of(name): text for text in values for name in placeholders(text)}
    for name in typed.keys() - set(varied):
        raise ValueError(f"{typed[name]} has a {{NAME}} without values: add --vary {name} …")
    variable = [name for name, declared in kind.settings().items() if declared.variable]
    options = [name for name in varied if name not in (*variable, *typed)]
    for name in options:
        if name in kind.settings() or not any(_takes(kind, each, name) for each in combinations):
            raise ValueError(
                f"cannot vary {name!r}: expected a {{NAME}} that a spelling has, as in mpa:{{k}}, "
                f"an option that the chosen {kind.optioned} has, or one of {', '.join(variable)}"
            )
    return options


def filled(
    kind: type[Experiment], settings: Mapping[str, Any], place: Place, options: Sequence[str]
) -> tuple[dict[str, Any], dict[str, Template]]:
    """The settings with the values of `place` in their spellings, and each one's template."""
    settings, templates = dict(settings), {}
    if taken := [name for name in options if _takes(kind, settings, name)]:
        settings[kind.optioned] = with_placeholders(_optioned(kind, settings), taken)
    for column, typed in settings.items():
        if column not in kind.settings() or not (names := placeholders(typed)):
            continue
        values = {}
        for name in names:
            declared = kind.settings().get(varied := kind.column_of(name))
            word = spelt_out(declared, place[varied])
            settings[column] = settings[column].replace(f"{{{name}}}", word)
            if not declared:  # a setting has its column already
                values[name] = as_value(word)
        templates[column] = Template(typed.strip(), values)
    return settings, templates


def _takes(kind: type[Experiment], settings: Mapping[str, Any], option: str) -> bool:
    return bool(settings.get(kind.optioned)) and kind.has_option(_optioned(kind, settings), option)


def _optioned(kind: type[Experiment], settings: Mapping[str, Any]) -> str:
    """The spelling of the setting that has options, whose value may be an object."""
    declared, value = kind.settings()[kind.optioned], settings[kind.optioned]
    if not isinstance(value, str):
        declared.check(value)
    return spelt_out(declared, value)
