"""Impulse responses that were measured elsewhere: their bounds and their quality."""

from dataclasses import replace

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.measurement.bounds.noise import CLEAN_SNR_DB, bound_noise
from ancpkg.measurement.bounds.resampling import caveats_above_band
from ancpkg.measurement.clipping import clipped_samples
from ancpkg.measurement.quality.metrics import (
    BANDS_HZ,
    Metrics,
    noisy_tail,
    of_response,
    signs_of_editing,
)
from ancpkg.numerics.arrays import RealArray

# Lower down, a tail may be the path's own decay, so it counts only if it spoils a whole octave.
_TAIL_IS_NOISE_FROM_HZ = 2000.0


def examine_response(path: Plants, as_stored: RealArray) -> tuple[Plants, Metrics]:
    """One path with the bounds that its own tail shows, and its metrics.

    `as_stored` is its impulse response before any correction of its gain or latency.
    """
    response, rate = np.trim_zeros(path.impulse_responses[0], "b"), path.sampling_rate
    metrics = of_response(response, rate)
    caveats = signs_of_editing(as_stored, rate)
    if (tail := noisy_tail(response, rate)).size:
        trimmed = replace(path, impulse_responses=response[None])
        spoilt_hz = BANDS_HZ[metrics.signal_db - metrics.noise_db < CLEAN_SNR_DB] / np.sqrt(2)
        bounded, noise = bound_noise(
            trimmed, tail, spoilt_hz.min(initial=_TAIL_IS_NOISE_FROM_HZ), imported=True
        )
        zeros = (0, 0), (0, path.impulse_responses.size - len(response))
        path = replace(bounded, impulse_responses=np.pad(bounded.impulse_responses, zeros))
        caveats += noise
    caveats += caveats_above_band(path)
    return path, replace(metrics, clipped_samples=clipped_samples(as_stored), caveats=caveats)


def examine_arrays(paths: Plants) -> list[tuple[Plants, Metrics]]:
    """As `examine_response`, for each of some paths that need no correction."""
    return [
        examine_response(paths.select(np.array([row])), response)
        for row, response in enumerate(paths.impulse_responses)
    ]
