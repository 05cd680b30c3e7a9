"""The Python interface: from arrays of impulse responses to verified filters."""

from ancpkg.api.design import Design
from ancpkg.api.functions import check_controller, design_controller
from ancpkg.core.verdict import Verdict

__all__ = ["Design", "Verdict", "check_controller", "design_controller"]
