"""Risk-based inspection after API RP 581, with flare radiation and noise zones.

Only the names exported here are public. They are imported lazily, so that `rbi --help` does not import pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbi_service.version import VERSION as __version__

if TYPE_CHECKING:
    from rbi_service.library import (
        Assessment,
        Campaign,
        Register,
        assess,
        calculate,
        campaign,
        read_register,
        read_workbook,
    )
    from rbi_service.schema.core.problems import InputError, Problem

__all__ = [
    "Assessment",
    "Campaign",
    "InputError",
    "Problem",
    "Register",
    "__version__",
    "assess",
    "calculate",
    "campaign",
    "read_register",
    "read_workbook",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module_name = "schema.core.problems" if name in ("InputError", "Problem") else "library"
    return getattr(import_module(f"{__name__}.{module_name}"), name)


def __dir__() -> list[str]:
    return __all__
