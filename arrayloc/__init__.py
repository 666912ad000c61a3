"""Earthquake location from a station network and a seismic array together.

The names in `__all__` are the whole public API; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from arrayloc.api.beam import beam
    from arrayloc.api.compare import compare_models
    from arrayloc.api.convert import convert
    from arrayloc.api.locate import check, locate, write_result
    from arrayloc.api.pick import pick
    from arrayloc.api.refit import refit
    from arrayloc.api.relocate import relocate
    from arrayloc.api.report import figure, read_result
    from arrayloc.api.steps import rotate_epicentre, travel_time
    from arrayloc.api.tracker import Tracker
    from arrayloc.api.warn import warn
    from arrayloc.data.errors import ArraylocError, InputError, MeasurementError
    from arrayloc.result import Result
    from arrayloc.settings import Settings

__version__ = "0.1.0"
__all__ = [
    "ArraylocError",
    "InputError",
    "MeasurementError",
    "Result",
    "Settings",
    "Tracker",
    "beam",
    "check",
    "compare_models",
    "convert",
    "figure",
    "locate",
    "pick",
    "read_result",
    "refit",
    "relocate",
    "rotate_epicentre",
    "travel_time",
    "warn",
    "write_result",
]

# Imported on first use, as numba and pandas take a second to load.
_MODULES = {
    "api.beam": ("beam",),
    "api.compare": ("compare_models",),
    "api.convert": ("convert",),
    "api.locate": ("check", "locate", "write_result"),
    "api.pick": ("pick",),
    "api.refit": ("refit",),
    "api.relocate": ("relocate",),
    "api.report": ("figure", "read_result"),
    "api.steps": ("rotate_epicentre", "travel_time"),
    "api.tracker": ("Tracker",),
    "api.warn": ("warn",),
    "data.errors": ("ArraylocError", "InputError", "MeasurementError"),
    "result": ("Result",),
    "settings": ("Settings",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"arrayloc.{module}"), name)
    raise AttributeError(f"module 'arrayloc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
