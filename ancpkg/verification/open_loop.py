"""The open loop on every path: L = G K, or G K + F W with the feedforward filter's leak."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from ancpkg.core.above_band import PathBounds
from ancpkg.core.controllers import Controller, FirController
from ancpkg.core.plants import TRUSTED_BAND, Plants
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.polynomials import Polynomial, Stencil, transform_size
from ancpkg.numerics.tubes import Tube
from ancpkg.verification.controller import ControllerBounds, bound_controller, longest_fir
from ancpkg.verification.nyquist import LoopTube, NyquistCurve

_STEPS_FOR_BIQUADS = 4096
"""Equal steps up to half the controller's rate, where no FIR filter needs finer ones."""

_MAX_STEP_HZ = 5.0
"""In a cell this narrow, the error is within `Plants.error_radius` at one of its ends."""


class Branch(NamedTuple):
    """A filter, and the paths from the loudspeaker to its microphone."""

    controller: Controller
    plants: Plants


class AboveBand(NamedTuple):
    """Bounds on |L| at full gain in each cell above the trusted band; see `PathBounds`."""

    cells: LoopTube
    likely: RealArray
    worst: RealArray


class OpenLoop:
    """The sum of the branches, on one grid that resolves the poles of all their filters.

    Attributes
    ----------
    filters
        Each branch's filter from 0 Hz to half its rate.
    in_band
        The same up to half the paths' rate.
    """

    def __init__(self, branches: Sequence[Branch]) -> None:
        self._branches = branches
        controller, plants = branches[0]
        self._rate, self._controller_rate = plants.sampling_rate, controller.sampling_rate
        taps = [max(longest_fir(k), paths.impulse_responses.shape[1]) for k, paths in branches]
        if any(paths.bounded for _, paths in branches):
            taps.append(int(self._rate / _MAX_STEP_HZ / 8) + 1)
        self._size = transform_size(max(taps))
        grid = np.arange(self._size // 2 + 1) * (self._rate / self._size)
        steps = self._size // 2 if isinstance(controller, FirController) else _STEPS_FOR_BIQUADS
        beyond = np.arange(steps + 1) * (controller.sampling_rate / 2 / steps)
        self.filters = self._bound_filters(np.append(grid, beyond[beyond > grid[-1]]))
        count = int(np.count_nonzero(self.filters[0].tube.low < self._rate / 2))
        self.in_band = [each.tube[:count] for each in self.filters]
        self._stencil = Stencil(self.filters[0].grid[: count + 1], self._rate, self._size)
        self._path_gains = np.zeros((len(branches), count))

    def _bound_filters(self, grid: RealArray) -> list[ControllerBounds]:
        found = []
        for controller, plants in self._branches:
            path_gain = np.linalg.norm(plants.impulse_responses, axis=1).max() * plants.gains[-1]
            found.append(bound_controller(controller, grid, self._size, float(path_gain)))
            grid = found[-1].grid
        earlier = [
            ControllerBounds(k.form, k.form.enclose(grid), k.unstable_poles) for k in found[:-1]
        ]
        return [*earlier, found[-1]]

    def curve(self, observation: int) -> tuple[NyquistCurve, list[Tube]]:
        """One observation's L in the measured band, and each branch's part of it."""
        rows = [plants.select(slice(observation, observation + 1)) for _, plants in self._branches]
        paths = [Polynomial(row.impulse_responses[0], self._size) for row in rows]

        def loop_of(tubes: list[Tube], filters: list[Tube]) -> tuple[LoopTube, list[Tube]]:
            pairs = zip(tubes, rows, strict=True)
            return _sum([_with_error(*pair, self._controller_rate) for pair in pairs], filters)

        def enclose(grid: RealArray) -> LoopTube:
            stencil = Stencil(grid, self._rate, self._size)
            filters = [each.form.enclose(grid) for each in self.filters]
            return loop_of([path.enclose(stencil) for path in paths], filters)[0]

        tubes = [path.enclose(self._stencil) for path in paths]
        for largest, tube in zip(self._path_gains, tubes, strict=True):
            np.maximum(largest, tube.ceiling, out=largest)
        cells, parts = loop_of(tubes, self.in_band)
        return NyquistCurve(cells, enclose), parts

    def path_bounds(self, branch: int = 0) -> PathBounds:
        """The bounds above the trusted band at full gain, for the curves asked for so far."""
        gains = self._path_gains[branch] * self._branches[branch].plants.gains[-1]
        return PathBounds.from_gains(self.in_band[0].high, gains, self._rate)

    def above_band(self) -> AboveBand:
        """What those bounds allow L to be."""
        above = self.filters[0].tube.high > TRUSTED_BAND * self._rate / 2
        cells = LoopTube.exact(self.filters[0].tube[above])
        total = np.zeros((2, len(cells.low)))
        for number, (_, plants) in enumerate(self._branches):
            bounds = self.path_bounds(number)
            ends = [bounds.at(plants, hz, self._controller_rate) for hz in (cells.low, cells.high)]
            total += np.max(ends, axis=0) * self.filters[number].tube.ceiling[above]
        return AboveBand(cells, *np.where(np.isnan(total), np.inf, total))


def _with_error(path: Tube, row: Plants, controller_rate: float) -> LoopTube:
    if not row.bounded:
        return LoopTube.exact(path)
    ends = [row.error_radius(hz, controller_rate)[0] for hz in (path.low, path.high)]
    radius = path.radius + np.maximum(*ends)
    return LoopTube(path.low, path.high, path.start, path.end, radius, np.minimum(*ends))


def _sum(paths: list[LoopTube], filters: list[Tube]) -> tuple[LoopTube, list[Tube]]:
    pairs = list(zip(paths, filters, strict=True))
    parts = [path * k for path, k in pairs]
    loop = reduce(add, parts)
    error = reduce(add, [path.error * np.fmax(k.reach - k.length, 0) for path, k in pairs])
    return LoopTube(loop.low, loop.high, loop.start, loop.end, loop.radius, error), parts
