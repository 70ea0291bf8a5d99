"""Pickles a trial as the running program holds it.

A plain pickle only names a class, and a worker then imports its module afresh. It would miss a
global that the program has set, and would see an edit that the program has not loaded.
"""

import dis
import io
import sys
import sysconfig
import threading
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .work import Unloadable

_REGISTERING = threading.Lock()  # cloudpickle has one registry for the whole process


def users_modules() -> list[ModuleType]:
    """The loaded modules and packages that are plain Python, and are not installed."""
    files = {
        name: file
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType and isinstance(file := vars(module).get("__file__"), str)
    }
    libraries = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    libraries |= {__name__.partition(".")[0], *sys.stdlib_module_names}
    standard = sysconfig.get_path("stdlib")
    return [
        sys.modules[name]
        for name, file in files.items()
        if name.partition(".")[0] not in libraries
        and sys.modules[name].__name__ == name
        and not file.startswith(standard)
        and not {"site-packages", "dist-packages"}.intersection(Path(file).parts)
    ]


def pickled(trial: object, by_value: list[ModuleType]) -> bytes:
    """The trial's pickle, with the code and globals it uses from these modules and __main__."""
    import cloudpickle

    # As an import statement may have them: `from . import x` has an empty name.
    names = {word for module in by_value for word in ("", *module.__name__.split("."))}

    class Pickler(cloudpickle.CloudPickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType) and names & _imported(value):
                raise ValueError(f"{value.co_name} would import a second copy of a module")
            return super().reducer_override(value)

    with _REGISTERING, io.BytesIO() as file:
        theirs = cloudpickle.list_registry_pickle_by_value()
        ours = [m for m in by_value if m.__name__ not in theirs and m.__name__ in sys.modules]
        try:
            for module in ours:
                cloudpickle.register_pickle_by_value(module)
            Pickler(file).dump(trial)
            return file.getvalue()
        except Exception as error:
            raise Unloadable(f"{type(error).__name__}: {error}") from None
        finally:
            for module in ours:
                cloudpickle.unregister_pickle_by_value(module)


def _imported(code: CodeType) -> set[str]:
    imports = (step for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")
    return {step.argval.partition(".")[0] for step in imports}
