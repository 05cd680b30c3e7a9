"""From a controller and the measurements to a verdict."""

from collections.abc import Callable

import numpy as np

from ancpkg.core.above_band import STABLE_LOOP_GAIN, PathBounds
from ancpkg.core.controllers import Controller, FirController
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.core.verdict import Verdict
from ancpkg.errors import InputError
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.polynomials import Polynomial, Stencil, transform_size
from ancpkg.numerics.tubes import Tube
from ancpkg.settings.design import DesignSettings
from ancpkg.uncertainty import UncertaintyModel
from ancpkg.verification.controller import ControllerBounds, bound_controller
from ancpkg.verification.loop import LoopAnalysis, analyse_loop
from ancpkg.verification.set_distance import least_set_distance

PEAK_ALLOWANCE_DB = 0.5
"""How far a peak may exceed the design's limit, which the solver holds only at its bins."""

_MIN_SET_DISTANCE = 1e-9


def verify(
    controller: Controller,
    plants: Plants,
    design: DesignSettings,
    model: UncertaintyModel | None = None,
    *,
    as_measured: bool = False,
) -> Verdict:
    """Judge a controller on every measured path, and on a model's set if one is given.

    Stability and peaks are bounded between the grid's points as well as at them. Whatever cannot
    be shown, such as for a coefficient that is NaN, fails.

    Parameters
    ----------
    controller
        At the plants' sampling rate or a higher one.
    plants
        Each must be stable at every gain from 0 to ``plants.gains[-1]``.
    design
        Gives the peak limit, to which `PEAK_ALLOWANCE_DB` is added.
    model
        Its set must stay clear of -1.
    as_measured
        Skip the bound above the trusted band, if the controller runs at the paths' rate. Never use
        this for a controller that will be exported.

    Raises
    ------
    InputError
        If the controller is slower than the plants, or an array has the wrong shape.
    """
    _check_inputs(controller, plants)
    if faults := _unusable_numbers(controller, plants):
        all_paths = tuple(range(len(plants.impulse_responses)))
        return Verdict(
            reasons=tuple(faults),
            unstable_observations=all_paths,
            unstable_at_full_gain=all_paths,
            observation_peaks_db=(np.inf,) * len(all_paths),
        )
    # Division by zero and overflow give radii that are not finite, and those fail every test.
    with np.errstate(all="ignore"):
        return _judge(controller, plants, design, model, as_measured)


def _judge(
    controller: Controller,
    plants: Plants,
    design: DesignSettings,
    model: UncertaintyModel | None,
    as_measured: bool,
) -> Verdict:
    def limit_db_at(frequencies: RealArray) -> RealArray:
        return design.peak_limit_db_at(frequencies) + PEAK_ALLOWANCE_DB

    size, k = _bound_on_grid(controller, plants)
    measured = k.tube.low < plants.sampling_rate / 2
    in_band = k.tube[measured]
    loops, bounds = _analyse_paths(k, in_band, plants, size, limit_db_at)
    controller_stable = k.unstable_poles == 0
    at_full_gain = [number for number, loop in enumerate(loops) if not loop.stable_at_full_gain]
    unstable = [
        number
        for number, loop in enumerate(loops)
        if not loop.stable_at_full_gain or (controller_stable and loop.crossing is not None)
    ]
    reasons = _controller_reasons(k)
    out_of_band = None
    if not (as_measured and measured.all()):
        unknown = k.tube[k.tube.high > TRUSTED_BAND * plants.sampling_rate / 2]
        ceiling = np.where(np.isnan(unknown.ceiling), np.inf, unknown.ceiling)
        out_of_band = float(np.nan_to_num(ceiling.max() * bounds.worst, nan=np.inf, posinf=np.inf))
        reasons += _out_of_band_reasons(ceiling, unknown.low, bounds, limit_db_at)
        if out_of_band > STABLE_LOOP_GAIN:
            unstable = at_full_gain = list(range(len(loops)))
    if k.unstable_poles is not None:
        reasons += _path_reasons(loops, plants, controller_stable, design)

    set_distance = set_frequency = None
    if model is not None:
        peak_frequencies = np.array([loop.peak.frequency for loop in loops])
        set_distance, set_frequency = least_set_distance(
            controller, plants, model, in_band, peak_frequencies
        )
        if set_distance < _MIN_SET_DISTANCE:
            reasons.append(f"The {model.name} model's set reaches -1 at {set_frequency:.1f} Hz.")

    stable = controller_stable and not unstable
    worst = int(np.argmax([loop.peak.level_db for loop in loops]))
    peak = loops[worst].peak
    gain_margin_db = min(loop.gain_margin_db for loop in loops)
    if out_of_band:
        gain_margin_db = min(gain_margin_db, float(-20 * np.log10(out_of_band)))
    return Verdict(
        passed=stable and not reasons,
        stable=stable,
        controller_stable=controller_stable,
        reasons=tuple(reasons),
        unstable_observations=tuple(unstable),
        unstable_at_full_gain=tuple(at_full_gain),
        observation_peaks_db=tuple(loop.peak.level_db for loop in loops),
        peak_db=peak.level_db,
        peak_frequency_hz=peak.frequency,
        peak_observation=worst,
        peak_at_any_gain_db=max(loop.peak_at_any_gain_db for loop in loops) if stable else np.inf,
        gain_margin_db=gain_margin_db if stable else 0.0,
        phase_margin_degrees=min(loop.phase_margin_degrees for loop in loops) if stable else 0.0,
        modulus_margin=10 ** (-peak.level_db / 20) if stable else 0.0,
        controller_gain_db=float(20 * np.log10(k.tube.ceiling.max())),
        set_distance=set_distance,
        set_frequency_hz=set_frequency,
        assumed_path_gain=None if out_of_band is None else bounds.worst,
        out_of_band_loop_gain=out_of_band,
    )


def _check_inputs(controller: Controller, plants: Plants) -> None:
    if not 0 < plants.sampling_rate <= controller.sampling_rate < np.inf:
        raise InputError(
            f"the controller runs at {controller.sampling_rate:g} Hz and the paths are sampled at "
            f"{plants.sampling_rate:g} Hz; a slower controller aliases, so resample the paths to "
            "its rate first"
        )
    if plants.impulse_responses.ndim != 2 or not plants.impulse_responses.size:
        raise InputError("there is no path to verify the controller on; add at least one")
    if isinstance(controller, FirController):
        for name, taps in (("q", controller.q), ("nominal", controller.nominal)):
            if taps.ndim != 1 or not taps.size:
                raise InputError(f"{name} has the shape {taps.shape}; give one row of taps")
    elif controller.sos.shape[1:] != (6,) or not controller.sos.size:
        raise InputError(
            f"sos has the shape {controller.sos.shape}; give rows of b0, b1, b2, a0, a1, a2"
        )


def _unusable_numbers(controller: Controller, plants: Plants) -> list[str]:
    faults = [
        f"The path of {plants.describe(number)} has a tap that is not a finite number."
        for number, path in enumerate(plants.impulse_responses)
        if not np.isfinite(path).all()
    ]
    if not np.isfinite(plants.gains).all():
        faults.append(f"The gain tolerance is {plants.gain_tolerance_db} dB.")
    if isinstance(controller, FirController):
        coefficients = np.append(controller.q, controller.nominal)
    else:
        coefficients = controller.sos
        if not controller.sos[:, 3].all():
            faults.append("The controller has a section with a0 = 0, which is not causal.")
    if not np.isfinite(coefficients).all():
        faults.append("The controller has a coefficient that is not a finite number.")
    return faults


def _bound_on_grid(controller: Controller, plants: Plants) -> tuple[int, ControllerBounds]:
    """The FFT length for all FIR filters, and K from a grid with no step wider than their bins."""
    taps = plants.impulse_responses.shape[1]
    if isinstance(controller, FirController):
        taps = max(taps, len(controller.q), len(controller.nominal))
    size = transform_size(taps)
    steps = np.arange(size // 2 + 1)
    in_band = steps * (plants.sampling_rate / size)
    beyond = steps * (controller.sampling_rate / size)
    grid = np.append(in_band, beyond[beyond > in_band[-1]])
    path_gain = max(float(np.linalg.norm(path)) for path in plants.impulse_responses)
    return size, bound_controller(controller, grid, size, path_gain * plants.gains[-1])


def _analyse_paths(
    k: ControllerBounds,
    in_band: Tube,
    plants: Plants,
    size: int,
    limit_db_at: Callable[[RealArray], RealArray],
) -> tuple[list[LoopAnalysis], PathBounds]:
    """Each path's analysis, and the bounds on |G| at full gain, one path at a time."""
    rate = plants.sampling_rate
    stencil = Stencil(np.append(in_band.low, in_band.high[-1]), rate, size)
    gains = tuple(sorted({1.0, *plants.gains}))

    def analyse_path(impulse_response: RealArray) -> tuple[LoopAnalysis, PathBounds]:
        path = Polynomial(impulse_response, size)

        def enclose(grid: RealArray) -> Tube:
            return path.enclose(Stencil(grid, rate, size)) * k.form.enclose(grid)

        g = path.enclose(stencil)
        analysis = analyse_loop(g * in_band, enclose, gains, k.unstable_poles, limit_db_at)
        return analysis, PathBounds.from_gains(in_band.high, g.ceiling * plants.gains[-1], rate)

    loops, bounds = zip(*map(analyse_path, plants.impulse_responses), strict=True)
    return list(loops), PathBounds(*np.max(bounds, axis=0).tolist())


def _controller_reasons(k: ControllerBounds) -> list[str]:
    if k.unstable_poles is None:
        frequency = k.tube.low[np.argmax(k.tube.ceiling)]
        return [
            f"The controller cannot be bounded near {frequency:.1f} Hz: it has a pole on the unit "
            "circle, or too near it to tell, so no loop can be shown to be stable."
        ]
    if k.unstable_poles:
        poles = "1 pole" if k.unstable_poles == 1 else f"{k.unstable_poles} poles"
        return [
            f"The controller itself is unstable, with {poles} outside the unit circle, so every "
            "loop fails at low gain."
        ]
    return []


def _out_of_band_reasons(
    ceiling: RealArray,
    frequencies: RealArray,
    bounds: PathBounds,
    limit_db_at: Callable[[RealArray], RealArray],
) -> list[str]:
    allowed = bounds.largest_controller_gain(limit_db_at(frequencies))
    if (ceiling <= allowed).all():
        return []
    cell = np.argmax(ceiling / allowed)
    return [
        f"Above the trusted band, where |G| is assumed to be at most {bounds.worst:.3g}, the "
        f"controller's gain reaches {20 * np.log10(ceiling[cell]):.1f} dB at "
        f"{frequencies[cell]:.1f} Hz; it must stay below {20 * np.log10(allowed[cell]):.1f} dB."
    ]


def _path_reasons(
    loops: list[LoopAnalysis], plants: Plants, controller_stable: bool, design: DesignSettings
) -> list[str]:
    """At most one sentence a path: instability first, then the peaks from the highest down."""
    unstable, peaks = [], []
    for number, loop in enumerate(loops):
        subject = f"The loop on {plants.describe(number)}"
        if controller_stable and loop.crossing is not None:
            gain, frequency = loop.crossing
            extent = "only conditionally stable" if loop.stable_at_full_gain else "unstable"
            unstable.append(
                f"{subject} is {extent}: it starts to oscillate at {frequency:.1f} Hz when the "
                f"gain reaches {gain:.3g}."
            )
        elif not loop.stable_at_full_gain:
            unstable.append(
                f"{subject} is unstable at full gain; it comes nearest to -1 at "
                f"{loop.peak.frequency:.1f} Hz."
            )
        elif (peak := loop.violation) is not None:
            limit_db = design.peak_limit_db_at(np.array([peak.frequency]))[0]
            sentence = (
                f"{subject} amplifies noise by {peak.level_db:.2f} dB at {peak.frequency:.1f} Hz; "
                f"the limit is {limit_db:.1f} dB, with {PEAK_ALLOWANCE_DB} dB of allowance."
            )
            peaks.append((-peak.level_db, sentence))
    return unstable + [sentence for _, sentence in sorted(peaks)]
