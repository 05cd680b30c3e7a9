"""From biquads in floating point to the coefficients that the chip will hold."""

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.numerics.pairing import flattest_sections
from ancpkg.quantisation.rounding import round_sections
from ancpkg.quantisation.scaling import TONE_HEADROOM, order, scale, tone_levels
from ancpkg.settings.chip import ChipSettings

_MAX_SPARE_BIQUADS = 2


class DoesNotFitError(ArithmeticError):
    """A controller exceeds the limits of a chip or a file format. The message is a sentence."""


def quantise(controller: IirController, chip: ChipSettings) -> IirController:
    """Pair, order, scale and round the sections. The result is still to be verified.

    It has up to two sections more than `controller` where the gain needs them.

    Raises
    ------
    DoesNotFitError
        If the controller has another rate than the chip, has too many sections, or overflows the
        format of the coefficients or of the data.
    """
    _check_fit(controller, chip)
    sos, rate = controller.sos, controller.sampling_rate
    if not sos[:, :3].any(axis=1).all():
        return IirController(np.array([[0.0, 0, 0, 1, 0, 0]]), rate)
    grid = Grid.resolving(sos, rate)
    sos = _order_and_scale(flattest_sections(sos, grid), grid, chip)
    sos = round_sections(sos, grid, 2.0**-chip.coefficient_fraction_bits)
    if (largest := abs(np.delete(sos, 3, axis=1)).max()) >= chip.coefficient_limit:
        raise DoesNotFitError(
            f"The controller needs a coefficient of {largest:.4g}, and with "
            f"chip.coefficient_fraction_bits = {chip.coefficient_fraction_bits} they must stay "
            f"below {chip.coefficient_limit:g}."
        )
    if (level := tone_levels(sos, grid)[:-1].max(initial=0)) > 2**chip.data_headroom_bits:
        raise DoesNotFitError(
            f"A tone that clips no converter reaches {level:.4g} times full scale between the "
            f"rounded sections, beyond chip.data_headroom_bits = {chip.data_headroom_bits}; the "
            "controller has too much gain, or poles too slow, for the chip's coefficients."
        )
    return IirController(sos, rate)


def _order_and_scale(sos: RealArray, grid: Grid, chip: ChipSettings) -> RealArray:
    """Ordered and scaled. A gain too large for a few sections goes into spare biquads."""
    for spare in range(min(_MAX_SPARE_BIQUADS, chip.biquads_per_ear - len(sos)) + 1):
        padded = np.vstack([sos, *[[1.0, 0, 0, 1, 0, 0]] * spare])
        scaled = scale(order(padded, grid, chip), grid, chip)
        # No spare biquad lowers the output itself, which reaches full scale.
        highest = max(2**chip.data_headroom_bits / (TONE_HEADROOM / 2), 1.01)
        has_headroom = tone_levels(scaled, grid).max() <= highest
        if has_headroom and abs(scaled[:, :3]).max() < 0.95 * chip.coefficient_limit:
            break
    return scaled


def _check_fit(controller: IirController, chip: ChipSettings) -> None:
    if controller.sampling_rate != chip.sampling_rate_hz:
        raise DoesNotFitError(
            f"The controller runs at {controller.sampling_rate:g} Hz, and the chip at "
            f"chip.sampling_rate_hz = {chip.sampling_rate_hz:g}. Only "
            "reduction.method: refined designs at the chip's rate."
        )
    sections, ears = len(controller.sos), len(chip.first_instructions)
    if sections > chip.biquads_per_ear:
        raise DoesNotFitError(
            f"The controller needs {ears * sections} instructions, {sections} for each ear, and "
            f"the chip's {chip.instructions} hold chip.biquads_per_ear = {chip.biquads_per_ear}; "
            f"set reduction.order to {2 * chip.biquads_per_ear} or less."
        )
    if not (np.isfinite(controller.sos).all() and controller.sos[:, 3].all()):
        raise DoesNotFitError("The controller has a coefficient that is not finite, or a0 = 0.")
