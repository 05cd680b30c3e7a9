"""Settings for the exported files."""

from ancpkg.settings.section import FileName, Section


class ExportSettings(Section):
    """How the verified filters are written. These settings change no filter."""

    adau1860_table: FileName | None = None
    """Your firmware's C file of banks. `adau1860.h` is then its copy, with the controller in it."""

    adau1860_bank: str | None = None
    """The name of the table to write into, if that file has several."""
