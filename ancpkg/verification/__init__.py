"""Stability, peaks and margins of a controller in any form, on the measured paths."""

from ancpkg.core.verdict import Verdict
from ancpkg.verification.limits import PEAK_ALLOWANCE_DB
from ancpkg.verification.prediction import Performance, performance
from ancpkg.verification.sign_off_sheet import SignOffRow, sign_off
from ancpkg.verification.verifier import verify, verify_with_leak

__all__ = [
    "PEAK_ALLOWANCE_DB",
    "Performance",
    "SignOffRow",
    "Verdict",
    "performance",
    "sign_off",
    "verify",
    "verify_with_leak",
]
