"""What the verifier checks before it forms a loop."""

import numpy as np

from ancpkg.core.controllers import Controller, FirController
from ancpkg.core.plants import Plants
from ancpkg.errors import InputError


def check_shapes(controller: Controller, plants: Plants) -> None:
    """Raise an InputError for a controller slower than the paths, or an array's wrong shape."""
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


def unusable_numbers(controller: Controller, plants: Plants) -> list[str]:
    """One sentence for each number that no loop can be formed with."""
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
