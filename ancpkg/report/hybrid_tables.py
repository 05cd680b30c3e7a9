"""Tables of the feedforward filter's cross-validation."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from ancpkg.exploration.hybrid_validation import BANDS_HZ, HeldOutNoise
from ancpkg.report.text import Row


def held_out_rows(results: Sequence[HeldOutNoise]) -> list[Row]:
    """A row for each held-out wearer and direction, with a column for each part and band."""
    rows: list[Row] = []
    for result in sorted(results, key=lambda result: result.kind == "direction"):
        row = asdict(result)
        for part in ("feedback", "hybrid"):
            levels = row.pop(f"{part}_db") or [None] * len(BANDS_HZ)
            for (low, high), level in zip(BANDS_HZ, levels, strict=True):
                row[f"{part}_{low:g}_{high:g}_hz_db"] = level
        rows.append(row)
    return rows


def held_out_summaries(results: Sequence[HeldOutNoise]) -> list[Row]:
    """One row for the wearers, and one for the directions if there are any.

    Each attenuation is a list over `BANDS_HZ`, and is empty where no normal fit gives one.
    """
    summaries: list[Row] = []
    for kind in ("wearer", "direction"):
        if not (own := [result for result in results if result.kind == kind]):
            continue
        feedback = np.array([each.feedback_db for each in own if each.feedback_db])
        hybrid = np.array([each.hybrid_db for each in own if each.hybrid_db])
        summaries.append(
            {
                "model": own[0].model,
                "kind": kind,
                "count": len(own),
                "failures": sum(each.result != "stable" for each in own),
                "peak_db": max((w.peak_db for w in own if w.peak_db is not None), default=None),
                "rise_db": max((w.rise_db for w in own if w.rise_db is not None), default=None),
                "feedback_db": feedback.mean(axis=0).tolist() if feedback.size else [],
                "hybrid_db": hybrid.mean(axis=0).tolist() if hybrid.size else [],
                "least_hybrid_db": hybrid.min(axis=0).tolist() if hybrid.size else [],
            }
        )
    return summaries
