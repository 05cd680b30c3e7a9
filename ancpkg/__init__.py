"""From headphone measurements to a verified feedback noise-cancelling filter."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ancpkg.errors import InputError, VerificationError
from ancpkg.files.version import __version__ as __version__

if TYPE_CHECKING:
    from ancpkg.api import Design, Verdict, check_controller, design_controller


__all__ = [
    "Design",
    "InputError",
    "Verdict",
    "VerificationError",
    "check_controller",
    "design_controller",
]


def __getattr__(name: str) -> Any:
    """Import the Python interface at its first use: every job imports this package."""
    if name not in __all__:
        raise AttributeError(f"module 'ancpkg' has no attribute '{name}'")
    return getattr(import_module("ancpkg.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
