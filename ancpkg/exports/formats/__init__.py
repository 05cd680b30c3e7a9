"""The files that carry a controller to a target. A new target is one module and one line here."""

from ancpkg.exports.formats import adau_header, adau_image, camilladsp, cmsis, minidsp, sos_csv
from ancpkg.exports.formats.protocol import Format

FORMATS: dict[str, Format] = {
    "sos": sos_csv.FORMAT,
    "adau1787_image": adau_image.FORMAT,
    "adau1787_header": adau_header.FORMAT,
    "cmsis_q31": cmsis.Q31,
    "cmsis_f32": cmsis.FLOAT,
    "minidsp": minidsp.FORMAT,
    "camilladsp": camilladsp.FORMAT,
}

FILE_NAMES = sorted({form.file_name(sign) for form in FORMATS.values() for sign in (False, True)})
"""Every name that an export can have."""
