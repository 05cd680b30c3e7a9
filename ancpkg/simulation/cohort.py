"""How simulated ears and fits differ (paper, section 3.2)."""

import numpy as np

from ancpkg.numerics.seeding import generator
from ancpkg.simulation.acoustics import Fitting
from ancpkg.simulation.headphones import HEADPHONES
from ancpkg.simulation.series import DUMMY_HEAD, HANDLING, Take

# Standard deviations of each factor's natural logarithm: between people, and between two fits.
_SPREADS = {
    "leak": (0.4, 0.15),
    "volume": (0.11, 0.03),
    "cushion": (0.2, 0.05),
    "canal_length": (0.12, 0.02),
    "canal_area": (0.18, 0.0),
    "eardrum": (0.25, 0.0),
}
_MODE_SPREADS = (0.06, 0.02)

# The factors at the greatest severity of each fit.
_EXTREMES: dict[str, dict[str, float]] = {
    "normal": {},
    "loose": {"leak": 12, "volume": 1.25},
    "tight": {"leak": 0.1, "volume": 0.55, "cushion": 0.3, "canal_length": 0.8},
    "open": {"leak": 300},
    "closed": {"leak": 0.1, "volume": 0.6, "cushion": 0.3},
}
_BLOCKED = {"canal_length": 0.3, "eardrum": 100, "volume": 0.7, "leak": 0.3}


def fitting_of(take: Take) -> Fitting:
    """The acoustic model of one measurement. Every new subject name gives a new wearer.

    Examples
    --------
    >>> fitting_of(Take("in_ear", seed=0, subject="visitor")).secondary_path().shape
    (8192,)
    """
    person = generator(take.headphone, take.seed, take.subject)
    occasion = generator(take.headphone, take.seed, take.subject, take.label, take.number)
    is_person = take.subject not in (DUMMY_HEAD, HANDLING)

    def draw(between: float, within: float) -> float:
        # Clipped, because a wearer would notice and correct a fit that is far off.
        first, second = np.clip([person.normal(), occasion.normal()], -2.5, 2.5)
        # A dummy head has the average ear, and its fits repeat better than a person's.
        exponent = between * first + within * second if is_person else within * second / 3
        return float(np.exp(exponent))

    factors = {name: draw(*spread) for name, spread in _SPREADS.items()}
    severity = 1.0 if take.label == "open" else take.severity
    for name, extreme in _EXTREMES[take.label].items():
        factors[name] *= extreme**severity
    if take.label == "closed":
        factors = {name: factor * _BLOCKED.get(name, 1) for name, factor in factors.items()}
    headphone = HEADPHONES[take.headphone]
    # A smaller space has higher modes.
    modes = tuple(draw(*_MODE_SPREADS) * factors["volume"] ** -0.15 for _ in headphone.modes)
    return Fitting(headphone, modes=modes, **factors)
