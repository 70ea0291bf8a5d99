"""Describes names, flags and block parameters in the form of stored/interface.json."""

import argparse
import importlib
import inspect
import pkgutil


def signature(function):
    """[name, kind, default] for each parameter. Only plain defaults are spelt out."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        plain = isinstance(default, int | float | str | tuple | None)
        shown = "required" if default is parameter.empty else repr(default) if plain else "optional"
        described.append([parameter.name, parameter.kind.name, shown])
    return described


def named(dotted):
    """The object, or None for a field that only instances have."""
    owner, _, name = dotted.rpartition(".")
    parent = pkgutil.resolve_name(owner)
    if not hasattr(parent, name) and name in getattr(parent, "__dataclass_fields__", ()):
        return None
    return getattr(parent, name)


def flags(command):
    """How many values each flag takes."""
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"smscma.cli.{command}").add_arguments(parser)
    return {flag: action.nargs for action in parser._actions for flag in action.option_strings}


def block_parameters(block):
    """The default and the choices of each, from a Companion block's YAML."""
    return {
        parameter["id"]: [
            str(parameter.get("default", "")),
            list(map(str, parameter.get("options", []))),
        ]
        for parameter in block["parameters"]
    }
