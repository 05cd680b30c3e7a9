"""The files that carry a controller to a target. A new target is one module and one line here."""

from ancpkg.exports.formats import (
    adau1860,
    adau_header,
    adau_image,
    camilladsp,
    cmsis,
    equaliser,
    minidsp,
    sos_csv,
    variables,
)
from ancpkg.exports.formats.cascade import COMPANIONS
from ancpkg.exports.formats.protocol import Format

FORMATS: dict[str, Format] = {
    "sos": sos_csv.FORMAT,
    "adau1787_image": adau_image.FORMAT,
    "adau1787_header": adau_header.FORMAT,
    "adau1860": adau1860.FORMAT,
    "cmsis_q31": cmsis.Q31,
    "cmsis_f32": cmsis.FLOAT,
    "minidsp": minidsp.FORMAT,
    "camilladsp": camilladsp.FORMAT,
}

READERS = (*(form.reader for form in FORMATS.values()), equaliser.READER, variables.READER)

COMPANION_FILES = {role: f"{role}/{sos_csv.FORMAT.file}" for role in COMPANIONS}

FILE_NAMES = sorted(
    {form.file_name(sign) for form in FORMATS.values() for sign in (False, True)}
    | set(COMPANION_FILES.values())
)
"""Every name that an export can have, from its model's folder."""
