"""What the sections measure on: the data, the sizes and the limits."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ancpkg.core.plants import Plants
from ancpkg.engine.bundle import examples
from ancpkg.errors import InputError
from ancpkg.measurement.catalogue import catalogue_of
from ancpkg.measurement.paths import estimate_path, join
from ancpkg.settings.config import Device, Settings


@dataclass(frozen=True, eq=False)
class Plan:
    """The defaults are the sizes that the targets speak of.

    Attributes
    ----------
    measurements
        The PANDAR folder.
    cores
        For whole studies. Everything else runs on one thread.
    time_limit_s
        For each solve by a peer.
    fewest_taps, compared_taps
        Where the peers start, and where their speed is judged.
    """

    measurements: Path
    cores: int
    time_limit_s: float
    fewest_taps: int = 128
    compared_taps: int = 512
    cholesky_size: int = 8192
    repeats: int = 3
    settings: Settings = field(default_factory=Settings)
    paper_size_config: Path = examples()["paper_size"]

    @cached_property
    def plants(self) -> Plants:
        """The paths, as the workflow would read them."""
        if not self.measurements.exists():
            raise InputError(
                f"the PANDAR folder {self.measurements} does not exist; download the database "
                "(its address is in workflow/examples/pandar.yaml), and name it with --pandar"
            )
        device = Device(name="qc20", measurements=self.measurements)
        entries = catalogue_of(device).entries
        return join([estimate_path(entry, device.estimation) for entry in entries])
