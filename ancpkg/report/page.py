"""The report as one HTML file that needs nothing else."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ancpkg.files.version import __version__
from ancpkg.report.device_page import DevicePage
from ancpkg.report.overview import overview
from ancpkg.report.table import OCTAVE_BANDS
from ancpkg.report.text import (
    band_name,
    counted,
    hertz,
    number,
    percent_above,
    true_minus,
    without_folders,
)
from ancpkg.verification.limits import PEAK_ALLOWANCE_DB

_PACKAGES = ("numpy", "scipy", "numba", "xarray", "matplotlib", "snakemake")


def render(parts: Sequence[DevicePage]) -> str:
    """The whole page. Every name and message is escaped."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        number=number,
        hertz=hertz,
        counted=counted,
        true_minus=true_minus,
        band_name=band_name,
        percent_above=percent_above,
        without_folders=without_folders,
    )
    versions = {"ancpkg": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in _PACKAGES}
    template = environment.get_template("report.html")
    return template.render(
        parts=parts,
        allowance_db=PEAK_ALLOWANCE_DB,
        overviews=[overview(part) for part in parts],
        versions=versions,
        octaves=list(OCTAVE_BANDS),
    )
