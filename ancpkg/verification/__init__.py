"""Stability, peaks and margins of a controller in any form, on the measured paths."""

from ancpkg.core.verdict import Verdict
from ancpkg.verification.prediction import Performance, performance
from ancpkg.verification.verifier import PEAK_ALLOWANCE_DB, verify

__all__ = ["PEAK_ALLOWANCE_DB", "Performance", "Verdict", "performance", "verify"]
