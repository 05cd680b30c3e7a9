"""What a path loses when it is resampled, or moved by a fraction of a sample."""

import numpy as np

from ancpkg.core.above_band import WIDER_BAND
from ancpkg.core.error_bounds import NODES_HZ, ErrorBounds, node_ceilings
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.measurement.bounds.spectrum import Caveats, fine_grid, significant
from ancpkg.measurement.quality.metrics import NEGLIGIBLE_NOISE_DB
from ancpkg.measurement.size_limits import HIGHEST_RATE
from ancpkg.numerics.spectra import response as frequency_response
from ancpkg.numerics.spectra import uniform_response

_TOP_HZ = HIGHEST_RATE / 2
_TRUSTED_HZ = TRUSTED_BAND * _TOP_HZ
_NAMED_RISE = 2.0


def lost_in(original: Plants, stored: Plants, advance_s: float = 0.0) -> ErrorBounds:
    """The bounds of `stored`, which stands for `original` at the same or a lower rate.

    They include those of `original`. `advance_s` is how much earlier `stored` was meant to be.
    """
    frequencies, length = fine_grid(original.impulse_responses.shape[1], original.sampling_rate)
    inside = frequencies[frequencies <= stored.trusted_hz]
    advance = np.exp(2j * np.pi * inside * advance_s)
    stored_length = length * stored.sampling_rate / original.sampling_rate
    radii = []
    for before, after in zip(original.impulse_responses, stored.impulse_responses, strict=True):
        true = np.fft.rfft(before, length)[: len(inside)] * advance
        errors = abs(true - _on_grid(after, stored_length, len(inside)))
        # A resampled path has bounds anyway, so even its smallest errors cost nothing to keep.
        if stored.sampling_rate == original.sampling_rate:
            errors = significant(errors, np.abs(true))
        radii.append(node_ceilings(inside, errors))
    earlier = original.bounds or ErrorBounds.zero(len(radii))
    # Radii in the band that is no longer trusted become part of the gains.
    trusted = np.append(0, NODES_HZ[:-1]) <= stored.trusted_hz
    bounds = ErrorBounds(np.array(radii) + earlier.radii * trusted, earlier.gains)
    if stored.sampling_rate < original.sampling_rate:
        bounds += gains_above(original, stored.trusted_hz)
    return bounds


def gains_above(paths: Plants, lowest_hz: float) -> ErrorBounds:
    """Bounds that hold the largest gain that the paths may have, from a frequency up."""
    rate = paths.sampling_rate
    frequencies, length = fine_grid(paths.impulse_responses.shape[1], rate)
    above = frequencies > lowest_hz
    earlier = paths.bounds or ErrorBounds.zero(len(paths.fits))
    rows = []
    for response, radii in zip(paths.impulse_responses, earlier.radii, strict=True):
        errors = np.interp(frequencies, NODES_HZ, radii) * (frequencies <= _TRUSTED_HZ)
        gains = abs(np.fft.rfft(response, length)) + errors
        rows.append(node_ceilings(frequencies[above], gains[above]) * (rate / 2 > NODES_HZ))
    return ErrorBounds(np.zeros_like(earlier.radii), np.maximum(rows, earlier.gains))


def _on_grid(response: np.ndarray, length: float, bins: int) -> np.ndarray:
    """The first bins of a DFT whose length need not be whole."""
    if length % 2 == 0:
        return uniform_response(response, round(length) // 2)[:bins]
    return frequency_response(response, np.arange(bins) / length, 1.0)


def caveats_above_band(path: Plants) -> Caveats:
    """Name gain above 24 kHz that is well above what one path reaches just below."""
    if path.sampling_rate <= HIGHEST_RATE and path.bounds is None:
        return ()
    frequencies, length = fine_grid(path.impulse_responses.size, path.sampling_rate)
    gains = abs(np.fft.rfft(path.impulse_responses[0], length))
    usual = max(
        gains[(frequencies >= WIDER_BAND * _TOP_HZ) & (frequencies <= _TOP_HZ)].max(initial=0),
        gains.max() * 10 ** (-NEGLIGIBLE_NOISE_DB / 20),
    )
    if path.bounds is not None:
        frequencies, gains = np.append(frequencies, NODES_HZ), np.append(gains, path.bounds.gains)
    peak = int(np.argmax(gains * (frequencies > _TOP_HZ)))
    if frequencies[peak] <= _TOP_HZ or gains[peak] <= _NAMED_RISE * usual:
        return ()
    message = (
        f"its gain reaches {gains[peak]:.2g} near {frequencies[peak] / 1e3:.0f} kHz, above the "
        "band that is stored; the design and the verdict hold the controller's gain down there"
    )
    return (("band", message),)
