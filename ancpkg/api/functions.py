"""The two functions of the Python interface."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ancpkg import stages
from ancpkg.api.design import Design
from ancpkg.api.keywords import ignored_by_check, ignored_by_design, settings_of, warn_of
from ancpkg.api.paths import paths_of, rate_of, rows_of
from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import FilterSet
from ancpkg.errors import InputError
from ancpkg.measurement.weight import weight_of
from ancpkg.settings.models import MODELS
from ancpkg.verification import Verdict, performance, verify
from ancpkg.verification.filter_set import verify_feedforward, verify_playback
from ancpkg.verification.hybrid_prediction import predict_noise


def design_controller(
    impulse_responses: ArrayLike,
    sampling_rate: float,
    *,
    fits: Sequence[str] | None = None,
    model: str = "convex_hull",
    primary_paths: ArrayLike | None = None,
    leak_paths: ArrayLike | None = None,
    **settings: dict[str, Any] | str,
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
    primary_paths, leak_paths
        For the feedforward filter: from the outer to the inner microphone, and from the
        loudspeaker to the outer one. One row for each secondary path, at the same rate.
    **settings
        The sections `quality`, `plants`, `uncertainty`, `design`, `margins`, `reduction`, `chip`,
        `feedforward` and `playback` of config.yaml. One that has no effect gets a warning.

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
    chosen = settings_of(settings)
    warn_of(ignored_by_design(chosen, model, primary_paths is not None), settings)
    plants, outer, findings = paths_of(
        impulse_responses, sampling_rate, fits, primary_paths, leak_paths, chosen
    )
    with threadpool_limits(1):  # As in a job: other rounding may lead to another local optimum.
        k, status = stages.all_stages(model, plants, chosen)
        k = stages.judge_arithmetic(k, plants, chosen)[0]
        w = stages.design_feedforward(k, plants, outer, chosen)
        m = stages.design_playback(k, plants, chosen)
    passed = noise = None
    if filters := FilterSet.of(k, w, m):
        weight = weight_of(chosen.design.weight)
        passed = filters.feedback, performance(filters.feedback, plants, weight)
        noise = predict_noise(filters, outer) if outer else None
    verdict = replace(k.verdict, findings=findings)
    return Design(verdict, status, chosen.chip.sampling_rate_hz, passed, w, m, noise)


def check_controller(
    sos: ArrayLike,
    controller_rate: float,
    impulse_responses: ArrayLike,
    sampling_rate: float,
    *,
    enforce_margins: bool = False,
    feedforward_sos: ArrayLike | None = None,
    playback_sos: ArrayLike | None = None,
    fits: Sequence[str] | None = None,
    primary_paths: ArrayLike | None = None,
    leak_paths: ArrayLike | None = None,
    **settings: dict[str, Any] | str,
) -> Verdict:
    """Judge any biquads on any paths.

    Parameters
    ----------
    sos
        K in SciPy's rows b0, b1, b2, a0, a1, a2, without the loop's minus sign.
    controller_rate
        The rate at which the biquads run, in Hz; at least that of the paths.
    enforce_margins
        Fail a filter that misses a margin. By default that is listed in `Verdict.warnings`.
    feedforward_sos, playback_sos
        W and M, like `sos`. With W the verdict is on the whole loop, and needs the outer paths.
    impulse_responses, sampling_rate, fits, primary_paths, leak_paths, **settings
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
    chosen = settings_of(settings)
    has_w, has_m = feedforward_sos is not None, playback_sos is not None
    if has_w != (primary_paths is not None):
        raise InputError("feedforward_sos and primary_paths go together; give both, or neither")
    warn_of(ignored_by_check(chosen, has_w, has_m), settings)
    rate = rate_of("controller_rate", controller_rate)
    k = _cascade("sos", sos, rate)
    w = None if feedforward_sos is None else _cascade("feedforward_sos", feedforward_sos, rate)
    m = None if playback_sos is None else _cascade("playback_sos", playback_sos, rate)
    plants, outer, findings = paths_of(
        impulse_responses, sampling_rate, fits, primary_paths, leak_paths, chosen
    )
    if m and not plants.normal.any():
        raise InputError("playback_sos is judged on the normal fits, and fits names none; add one")
    margins = chosen.margins_in_force
    verdict = verify(k, plants, chosen.design, margins=margins, enforce_margins=enforce_margins)
    if verdict.passed and w and outer:
        whole = verify_feedforward(k, w, plants, outer, chosen, enforce_margins=enforce_margins)
        verdict = _with_rest_of(verdict, whole)
    if verdict.passed and m:
        music = verify_playback(k, m, plants, chosen)
        rows = verdict.margins + music.margins
        verdict = replace(verdict, passed=music.passed, reasons=music.reasons, margins=rows)
    return replace(verdict, findings=findings)


def _cascade(name: str, rows: ArrayLike, rate: float) -> IirController:
    if (array := rows_of(name, rows)).shape[1] != 6:
        raise InputError(f"{name} has the shape {array.shape}; give rows of b0, b1, b2, a0, a1, a2")
    return IirController(array, rate)


def _with_rest_of(alone: Verdict, whole: Verdict) -> Verdict:
    """The verdict on the `whole` loop, with the ceilings and the warnings of K `alone`."""
    judged = {row.name for row in whole.margins}
    rest = tuple(row for row in alone.margins if row.name not in judged and whole.stable)
    warnings = tuple(dict.fromkeys(whole.warnings + alone.warnings))
    return replace(whole, margins=whole.margins + rest, warnings=warnings)
