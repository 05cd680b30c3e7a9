"""The two simulated headphones. The values are typical of their kind, and copy no product."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Branch:
    """Acoustic elements in series: in Pa s / m^3, in kg / m^4, and in m^3 / Pa."""

    resistance: float
    mass: float = 0.0
    compliance: float = float("inf")


@dataclass(frozen=True)
class Headphone:
    """The elements of the network in `acoustics`, for a normal fit on an average ear.

    Attributes
    ----------
    gain
        From the controller's output to its input, if the diaphragm worked into a rigid load.
    driver
        The diaphragm with its suspension and rear volume.
    front_volume_cm3, vent
        The space between diaphragm and microphone, and its opening to the outside.
    port
        From there to the ear: the grille, or the nozzle.
    modes
        Standing waves in the cup, in series with the port: Hz, quality, and peak in Pa s / m^3.
    ear_volume_cm3, cushion
        The space at the entrance of the ear canal, and its yielding wall.
    leak
        The gap between cushion and skin.
    canal_length_mm
        The part of the ear canal that stays free.
    size_mm
        From the outer microphone to the gap, which sound reaches sooner from some directions.
    rear_vent_mm
        From the outer microphone to where the diaphragm's rear side radiates.
    """

    gain: float
    driver: Branch
    front_volume_cm3: float
    vent: Branch
    port: Branch
    modes: tuple[tuple[float, float, float], ...]
    ear_volume_cm3: float
    cushion: Branch
    leak: Branch
    canal_length_mm: float
    size_mm: float
    rear_vent_mm: float


HEADPHONES = {
    "over_ear": Headphone(
        gain=7.0,
        driver=Branch(3e6, 600, 3e-10),
        front_volume_cm3=1.5,
        vent=Branch(1.2e7, 2e4),
        port=Branch(1.6e5, 20),
        modes=((2900, 4, 1.2e6), (4700, 6, 1.6e6), (7600, 7, 1.5e6)),
        ear_volume_cm3=55,
        cushion=Branch(2.5e6, 0, 3e-10),
        leak=Branch(2.4e6, 1500),
        canal_length_mm=25,
        size_mm=25,
        rear_vent_mm=50,
    ),
    "in_ear": Headphone(
        gain=6.0,
        driver=Branch(1.6e8, 1.4e4, 9e-12),
        front_volume_cm3=0.2,
        vent=Branch(3e8, 8e4),
        port=Branch(6e6, 1000),
        modes=(),
        ear_volume_cm3=0.1,
        cushion=Branch(2e8, 0, 3e-12),
        leak=Branch(2e8, 8e4),
        canal_length_mm=14,
        size_mm=10,
        rear_vent_mm=5,
    ),
}
