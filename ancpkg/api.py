"""The Python interface: from arrays of impulse responses to a verified controller."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError, VerificationError
from ancpkg.measurement.entries import fit_of
from ancpkg.measurement.paths import apply_plant_settings, join
from ancpkg.measurement.responses import examine_arrays
from ancpkg.measurement.size_limits import RATES_HZ
from ancpkg.measurement.weight import weight_of
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.config import Settings
from ancpkg.settings.models import MODELS
from ancpkg.settings.reading import validated
from ancpkg.stages import all_stages, judge_arithmetic
from ancpkg.verification import Performance, Verdict, performance, verify

SECTIONS = ("plants", "uncertainty", "design", "reduction", "chip")


@dataclass(frozen=True, eq=False)
class Design:
    """What `design_controller` gives.

    Attributes
    ----------
    verdict
        The judgement of the quantised biquads.
    solver_status
        "converged", or why the FIR design is not the optimum.
    sampling_rate
        The chip's, in Hz.
    """

    verdict: Verdict
    solver_status: str
    sampling_rate: float
    _passed: tuple[IirController, Performance] | None = field(repr=False)

    @property
    def sos(self) -> RealArray:
        """K as the chip holds it, in SciPy's rows and without the loop's minus sign."""
        return self._verified()[0].sos

    @property
    def objective(self) -> float:
        """J."""
        return self._verified()[1].objective

    @property
    def frequencies(self) -> RealArray:
        """Those of `attenuation_db`, in Hz."""
        return self._verified()[1].frequencies

    @property
    def attenuation_db(self) -> RealArray:
        """The predicted -20 log10 |S|, with the shape (path, frequency)."""
        return -self._verified()[1].sensitivity_db

    def _verified(self) -> tuple[IirController, Performance]:
        if self._passed is None:
            raise VerificationError(f"The controller failed. {self.verdict.reasons[0]}")
        return self._passed


def design_controller(
    impulse_responses: ArrayLike,
    sampling_rate: float,
    *,
    fits: Sequence[str] | None = None,
    model: str = "convex_hull",
    **settings: dict[str, Any],
) -> Design:
    """Fit a model, optimise, reduce, quantise and verify, exactly as the workflow does.

    Parameters
    ----------
    impulse_responses
        Secondary paths with their true gain and delay, in the shape (path, tap).
    sampling_rate
        Theirs, in Hz.
    fits
        "normal", "loose" or "tight" for each path; by default all are normal.
    model
        The uncertainty model.
    **settings
        The sections `plants`, `uncertainty`, `design`, `reduction` and `chip` of config.yaml.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    Three paths with a leak at 200 Hz, a delay of two samples, and different gains:

    >>> import ancpkg
    >>> from scipy import signal
    >>> band = signal.butter(1, [200, 3000], "bandpass", fs=48_000, output="sos")
    >>> paths = [signal.sosfilt(band, gain * signal.unit_impulse(512, 2)) for gain in (0.8, 1, 1.2)]
    >>> small = {"design": {"taps": 64}, "reduction": {"order": 4}}
    >>> design = ancpkg.design_controller(paths, 48_000, **small)
    >>> design.verdict.passed, design.sos.shape
    (True, (2, 6))
    """
    if model not in MODELS:
        raise InputError(f'model "{model}" is unknown; use {", ".join(MODELS)}')
    chosen = _settings(settings)
    plants = _plants(impulse_responses, sampling_rate, fits, chosen)
    with threadpool_limits(1):  # As in a job: other rounding may lead to another local optimum.
        outcome, status = all_stages(model, plants, chosen)
        outcome = judge_arithmetic(outcome, plants, chosen)[0]
    passed = _with_performance(outcome, plants, chosen)
    return Design(outcome.verdict, status, chosen.chip.sampling_rate_hz, passed)


def check_controller(
    sos: ArrayLike,
    controller_rate: float,
    impulse_responses: ArrayLike,
    sampling_rate: float,
    **settings: dict[str, Any],
) -> Verdict:
    """Judge any biquads on any paths.

    Parameters
    ----------
    sos
        K in SciPy's rows b0, b1, b2, a0, a1, a2, without the loop's minus sign.
    controller_rate
        The rate at which the biquads run, in Hz; at least that of the paths.
    impulse_responses, sampling_rate, **settings
        As for `design_controller`.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    A plain gain of 2 is stable on this path, and one of 20 is not:

    >>> import ancpkg
    >>> from scipy import signal
    >>> band = signal.butter(1, [200, 1000], "bandpass", fs=48_000, output="sos")
    >>> path = signal.sosfilt(band, signal.unit_impulse(512, 2))
    >>> ancpkg.check_controller([2, 0, 0, 1, 0, 0], 48_000, path, 48_000).stable
    True
    >>> ancpkg.check_controller([20, 0, 0, 1, 0, 0], 48_000, path, 48_000).stable
    False
    """
    chosen = _settings(settings)
    plants = _plants(impulse_responses, sampling_rate, None, chosen)
    return verify(IirController(_rows("sos", sos), float(controller_rate)), plants, chosen.design)


def _with_performance(
    outcome: Outcome, plants: Plants, settings: Settings
) -> tuple[IirController, Performance] | None:
    if not (outcome.verdict.passed and isinstance(outcome.controller, IirController)):
        return None
    weight = weight_of(settings.design.weight)
    return outcome.controller, performance(outcome.controller, plants, weight)


def _settings(sections: dict[str, Any]) -> Settings:
    for name in sections.keys() - SECTIONS:
        raise InputError(f'the argument "{name}" is unknown; settings go in {", ".join(SECTIONS)}')
    return validated(Settings, sections, "settings", ())


def _plants(
    impulse_responses: ArrayLike, rate: float, fits: Sequence[str] | None, settings: Settings
) -> Plants:
    responses = _rows("impulse_responses", impulse_responses)
    paths, taps = responses.shape
    if paths > 4 * taps:  # Most likely transposed.
        raise InputError(f"impulse_responses has the shape {responses.shape}; give one row a path")
    for row in np.flatnonzero(~np.isfinite(responses).all(axis=1) | ~responses.any(axis=1)):
        raise InputError(f"impulse_responses[{row}] is silent or not finite; leave that path out")
    if np.size(rate) != 1 or not RATES_HZ[0] <= (rate := np.ravel(rate)[0]) <= RATES_HZ[1]:
        raise InputError(f"sampling_rate is {rate}; give Hz, from {RATES_HZ[0]} to {RATES_HZ[1]}")
    if fits is not None and len(fits) != paths:
        raise InputError(f"fits has {len(fits)} entries; give one for each of the {paths} paths")
    known = None if fits is None else tuple(fit_of(str(label)) for label in fits)
    examined = examine_arrays(Plants.from_arrays(responses, rate, known))
    return apply_plant_settings(join([path for path, _ in examined]), settings.plants)


def _rows(name: str, values: ArrayLike) -> RealArray:
    try:
        array = np.atleast_2d(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; pad them with zeros") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(
            f"{name} has the shape {array.shape} and the type {array.dtype}; "
            "give rows of real numbers"
        )
    return array.astype(float)
