"""The controller alone: its poles, and a grid that resolves them."""

from dataclasses import dataclass, fields
from fractions import Fraction
from functools import lru_cache
from typing import Protocol

import numpy as np

from ancpkg.core.controllers import Controller, FirController, IirController
from ancpkg.core.response import UnitCircle
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.polynomials import Polynomial, Stencil, transform_size
from ancpkg.numerics.tubes import Mask, Tube, refine

_TOLERANCE = 1e-3
"""The radius of K's tube over |K|."""

_FIR_TOLERANCE = 0.1
"""The same for an FIR design, away from its largest gain. It ripples at every frequency, so a tight
tolerance would multiply the cells of every path. Each path refines them where it needs to."""

_VALUES_AT_ONCE = 2**14
"""Sections times cells: few enough to stay in the processor's cache."""


class Form(Protocol):
    """What the verifier needs from either form of K."""

    def enclose(self, grid: RealArray) -> Tube:
        """K between neighbours on the last axis of `grid`, in Hz."""
        ...

    def unstable_poles(self, grid: RealArray) -> int:
        """How many poles lie outside the unit circle, given a grid on which K is bounded."""
        ...


class _InternalModelForm:
    def __init__(self, controller: FirController, size: int) -> None:
        self._q = Polynomial(controller.q, size)
        self._nominal = Polynomial(controller.nominal, size)
        self._rate, self._size = controller.sampling_rate, size

    def _fraction(self, grid: RealArray) -> tuple[Tube, Tube]:
        stencil = Stencil(grid, self._rate, self._size)
        q = self._q.enclose(stencil)
        return q, (self._nominal.enclose(stencil) * q).subtracted_from_one()

    def enclose(self, grid: RealArray) -> Tube:
        numerator, denominator = self._fraction(grid)
        return numerator * denominator.reciprocal()

    def unstable_poles(self, grid: RealArray) -> int:
        """The phase of 1 - N Q falls by pi, up to half the rate, for each zero outside."""
        return -self._fraction(grid)[1].half_turns(0.0)


class _BiquadForm:
    def __init__(self, controller: IirController) -> None:
        self._sos = np.asarray(controller.sos, dtype=float)
        self._rate = controller.sampling_rate

    def enclose(self, grid: RealArray) -> Tube:
        if grid.ndim == 1:
            return _on_whole_axis(self._sos.tobytes(), self._rate, grid.astype(float).tobytes())
        count = min(-(-grid.size * len(self._sos) // _VALUES_AT_ONCE), len(grid))
        return Tube.join([self.product(part) for part in np.array_split(grid, count)])

    def product(self, grid: RealArray) -> Tube:
        """All sections at once, along a new first axis, then multiplied in pairs."""
        circle, c = UnitCircle(grid, self._rate), self._sos.T[..., None, None]
        tube = circle.enclose(c[:3]) * circle.enclose(c[3:]).reciprocal()
        while half := len(tube.low) // 2:
            pairs = tube[:half] * tube[half : 2 * half]
            tube = Tube.join([pairs, tube[-1:]]) if len(tube.low) % 2 else pairs
        return Tube(*(getattr(tube, field.name).ravel() for field in fields(tube)))

    def unstable_poles(self, grid: RealArray) -> int:
        """Jury's conditions on each section, in exact arithmetic. A cancelled pole counts too."""
        count = 0
        for row in self._sos:
            a1, a2 = (Fraction(value) / Fraction(row[3]) for value in row[4:])
            at_one, at_minus_one = 1 + a1 + a2, 1 - a1 + a2
            if not (at_one > 0 and at_minus_one > 0 and a2 < 1):
                count += 1 if at_one * at_minus_one < 0 else 2
        return count


@lru_cache(maxsize=4)
def _on_whole_axis(sos: bytes, rate: float, borders: bytes) -> Tube:
    """Kept, because a fold judges one controller on each held-out wearer in turn."""
    rows = np.frombuffer(sos).reshape(-1, 6)
    form = _BiquadForm(IirController(rows, rate))
    grid, step = np.frombuffer(borders), max(_VALUES_AT_ONCE // len(rows), 1)
    starts = range(0, len(grid) - 1, step)
    return Tube.join([form.product(grid[None, first : first + step + 1]) for first in starts])


@dataclass(frozen=True, eq=False)
class ControllerBounds:
    """K from 0 Hz to half its sampling rate.

    Attributes
    ----------
    form
        Gives K on finer grids.
    tube
        K on a grid that is refined round its poles, with the cells in rising order.
    unstable_poles
        Their number; None where a pole is on the unit circle, or too near it to tell.
    """

    form: Form
    tube: Tube
    unstable_poles: int | None

    @property
    def grid(self) -> RealArray:
        """The borders of the cells, in Hz."""
        return np.append(self.tube.low, self.tube.high[-1])


def bound_controller(
    controller: Controller, grid: RealArray, size: int, path_gain: float
) -> ControllerBounds:
    """Refine `grid` (Hz) until the tube round K is thin everywhere, and count its unstable poles.

    `size` is the FFT length for an FIR controller. `path_gain` is a typical |G|: where |G K| is
    small, as round a zero of K, an absolute accuracy is enough.
    """
    form: Form
    if isinstance(controller, FirController):
        form, usual = _InternalModelForm(controller, size), _FIR_TOLERANCE
    else:
        form, usual = _BiquadForm(controller), _TOLERANCE
    coarse = form.enclose(grid)
    largest = np.fmax.reduce(coarse.reach)
    floor = np.fmin(largest, np.divide(1, path_gain))

    def settled(tube: Tube) -> Mask:
        tolerance = np.where(tube.ceiling < largest, usual, _TOLERANCE)
        close = tube.radius <= tolerance * np.maximum(tube.reach, floor)
        return close & np.isfinite(tube.radius)

    tube = refine(coarse, form.enclose, settled)
    tube = tube[np.lexsort((tube.high, tube.low))]
    bounded = np.isfinite(tube.ceiling).all()
    poles = form.unstable_poles(np.append(tube.low, tube.high[-1])) if bounded else None
    return ControllerBounds(form, tube, poles)


def longest_fir(controller: Controller) -> int:
    """The taps of the longest FIR filter in the controller; 1 for biquads."""
    if isinstance(controller, FirController):
        return max(len(controller.q), len(controller.nominal))
    return 1


def count_unstable_poles(controller: Controller) -> int | None:
    """The poles outside the unit circle; None if one is on it, or too near it to tell."""
    size = transform_size(longest_fir(controller))
    grid = np.arange(size // 2 + 1, dtype=np.float64) * float(controller.sampling_rate / size)
    with np.errstate(all="ignore"):
        return bound_controller(controller, grid, size, path_gain=0.0).unstable_poles
