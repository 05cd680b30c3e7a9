"""Headers for CMSIS-DSP's cascades in direct form 1, which add their feedback terms."""

import numpy as np

from ancpkg.exports.formats import c_arrays, c_source, single_precision
from ancpkg.exports.formats.protocol import Format, Reader, Source
from ancpkg.numerics.feedback_signs import added_feedback

_LAYOUT = "Each stage has b0, b1, b2, a1, a2, with a1 and a2 negated relative to SciPy."


def write_q31(source: Source) -> str:
    """With the smallest postShift that holds every coefficient, so that none loses a bit."""
    rows = added_feedback(source.sos)
    shift = max(int(np.frexp(abs(rows).max())[1]), 0)
    headroom = source.chip.data_headroom_bits
    notes = [
        *source.notes(),
        f"For arm_biquad_cascade_df1_q31. {_LAYOUT}",
        "Q31 wraps on overflow. Shift the input right by ANC_Q31_HEADROOM_BITS, and the output",
        "left with saturation. Then no stage wraps while the input, before its shift, stays",
        f"below {np.floor(source.safe_input_dbfs):.0f} dBFS. A louder input may wrap: limit it.",
    ]
    macros = {"STAGES": len(rows), "POST_SHIFT": shift, "HEADROOM_BITS": headroom}
    words = np.round(rows * 2.0 ** (31 - shift)).astype(np.int64)
    declaration = "int32_t anc_q31_coefficients[5 * ANC_Q31_STAGES]"
    lines = (", ".join(map(str, row)) for row in words)
    return c_source.header("ANC_Q31", notes, macros, {declaration: lines})


def write_float(source: Source) -> str:
    """With enough digits to read back exactly."""
    rows = added_feedback(single_precision.rounded(source))
    notes = [*source.notes(), f"For arm_biquad_cascade_df1_f32. {_LAYOUT}"]
    declaration = "float anc_f32_coefficients[5 * ANC_F32_STAGES]"
    lines = (", ".join(f"{value!r}f" for value in row) for row in rows.tolist())
    return c_source.header("ANC_F32", notes, {"STAGES": len(rows)}, {declaration: lines})


_ARRAY = r"\s+(?:const\s+)?\w+\s*\[[^=;]{0,200}="
_INTEGERS = Reader("C array in Q31", rf"\b(?:int32_t|q31_t){_ARRAY}", c_arrays.parse_words)
_FLOATS = Reader(
    "C array", rf"\b(?:float(?:32_t|64_t)?|double|real(?:32|64)?_T){_ARRAY}", c_arrays.parse_floats
)

Q31 = Format("cmsis_q31.h", "Q31", write_q31, _INTEGERS)
FLOAT = Format("cmsis_f32.h", "float32", write_float, _FLOATS)
