"""What the causes of error share: one frequency grid, and the way from errors to bounds."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len

from ancpkg.core.error_bounds import NODES_HZ, ErrorBounds, node_ceilings
from ancpkg.numerics.arrays import RealArray

Caveats = tuple[tuple[str, str], ...]

# An error below this share of |G| moves a peak of 8 dB by less than 0.1 dB.
_TRUSTED_SHARE = 3e-3
# One this far below the path's largest gain is harmless even to a controller with 40 dB more gain.
_TRUSTED_SHARE_OF_PEAK = 1e-4
_MOST_BANDS_NAMED = 3


def fine_grid(taps: int, rate: float) -> tuple[RealArray, int]:
    """Frequencies that resolve a response and the closest nodes, and the length of their FFT."""
    length = 2 * next_fast_len(max(taps, round(rate / NODES_HZ[1])), real=True)
    return np.fft.rfftfreq(length, 1 / rate).astype(np.float64), length


def bounds_of(
    frequencies: RealArray, errors: RealArray, gains: RealArray, trusted_hz: float, top_hz: float
) -> ErrorBounds:
    """One path's bounds, from its `errors` up to `trusted_hz` and its `gains` up to `top_hz`."""
    inside = frequencies <= trusted_hz
    radii = node_ceilings(frequencies, errors * inside)
    above = node_ceilings(frequencies, gains * ~inside) * (top_hz > NODES_HZ)
    return ErrorBounds(radii[None], above[None])


def significant(errors: RealArray, gains: np.ndarray) -> RealArray:
    """The errors, with 0 for those that cannot change a verdict."""
    return errors * (errors > _TRUSTED_SHARE * gains + _TRUSTED_SHARE_OF_PEAK * gains.max())


def runs(mask: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first index of each stretch where `mask` is true, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def bands_in_words(frequencies: RealArray, mask: np.ndarray) -> str:
    """Such as "from 0 to 14 Hz and from 20100 to 24000 Hz". Gaps under a third octave close."""
    bands: list[list[float]] = []
    for start, stop in runs(mask):
        if not bands or frequencies[start] > 2 ** (1 / 3) * bands[-1][1]:
            bands.append([frequencies[start], 0.0])
        bands[-1][1] = frequencies[stop - 1]
    if len(bands) > _MOST_BANDS_NAMED:
        return f"in {len(bands)} bands from {_hz(bands[0][0])} to {_hz(bands[-1][1])} Hz"
    return " and ".join(
        f"near {_hz(low)} Hz" if _hz(low) == _hz(high) else f"from {_hz(low)} to {_hz(high)} Hz"
        for low, high in bands
    )


def _hz(frequency: float) -> str:
    return f"{float(f'{frequency:.3g}'):.0f}"
