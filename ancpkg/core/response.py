"""The frequency response of either form of the controller."""

import numpy as np

from ancpkg.core.controllers import Controller, FirController
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.polynomials import evaluate
from ancpkg.numerics.tubes import Tube


def controller_response(controller: Controller, frequencies: RealArray) -> ComplexArray:
    """K at frequencies in Hz, in their shape. It holds no minus sign: S = 1 / (1 + G K)."""
    flat = np.asarray(frequencies, dtype=float).ravel()
    rate = controller.sampling_rate
    if isinstance(controller, FirController):
        q = evaluate(controller.q[None], flat, rate)[0]
        values = q / (1 - evaluate(controller.nominal[None], flat, rate)[0] * q)
    else:
        circle = UnitCircle(flat, rate)
        values = np.ones(len(flat), dtype=complex)
        for section in controller.sos:
            values *= circle.values(section[:3]) / circle.values(section[3:])
    return values.reshape(np.shape(frequencies))


class UnitCircle:
    """Points z of the unit circle, for c0 z + c1 + c2 / z: a biquad's polynomial times z.

    The coefficients lie along the first axis of `c`. Its other axes broadcast against the grid.
    """

    def __init__(self, grid: RealArray, sampling_rate: float) -> None:
        self._grid = grid
        self._angles = 2 * np.pi * grid / sampling_rate
        # 1 - cos w, in the form that keeps its digits at the low frequencies where poles crowd.
        self._versine = 2 * np.sin(self._angles / 2) ** 2
        self._sine = 1j * np.sin(self._angles)

    def values(self, c: RealArray) -> ComplexArray:
        return (c[0] + c[1] + c[2]) - (c[0] + c[2]) * self._versine + (c[0] - c[2]) * self._sine

    def enclose(self, c: RealArray) -> Tube:
        curvature = abs(c[0]) + abs(c[2])
        rounding = 16 * np.finfo(float).eps * (curvature + abs(c[1]))
        radius = np.diff(self._angles) ** 2 * (curvature / 8) + rounding
        values = self.values(c)
        grid = np.broadcast_to(self._grid, values.shape)
        return Tube(grid[..., :-1], grid[..., 1:], values[..., :-1], values[..., 1:], radius)
