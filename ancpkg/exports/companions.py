"""The feedforward and playback filters: their files, and whether a chip's image can hold them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import passed_biquads
from ancpkg.core.outcome import Outcome
from ancpkg.exports.formats import COMPANION_FILES, sos_csv
from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.image import decode, encode
from ancpkg.exports.manifest import Companion, ImageContents, text_hash, verdict_fields
from ancpkg.quantisation.cascade import DoesNotFitError
from ancpkg.settings.chip import ChipSettings


def companion_exports(
    source: Source, outcomes: Mapping[str, Outcome]
) -> tuple[dict[str, Companion], dict[str, str]]:
    """The manifest's entry for each role, and by file name the texts of the filters that passed.

    A text that reads back as exactly the verified values needs no verdict of its own.
    """
    entries, texts = {}, {}
    for role, outcome in outcomes.items():
        entry = verdict_fields(outcome.verdict)
        entry["passed"] = outcome.verdict.passed
        entry["reason"] = outcome.reason.replace(" in the file's verdict", "")
        if cascade := passed_biquads(outcome):
            text = sos_csv.write_companion(source, role, cascade)
            held = sos_csv.FORMAT.reader.read(text)
            if (
                np.array_equal(held.sos, cascade.sos)
                and held.sampling_rate == cascade.sampling_rate
            ):
                texts[COMPANION_FILES[role]] = text
                entry |= {"file": COMPANION_FILES[role], "sha256": text_hash(text)}
            else:
                entry["reason"] = "Its text does not read back as the filter that was verified."
        entries[role] = Companion(**entry)
    return entries, texts


def with_companions(
    source: Source, outcomes: Mapping[str, Outcome]
) -> tuple[Source, ImageContents]:
    """The source with the filters that a chip's image is to hold, and an account of them."""
    passed = {role: k for role, outcome in outcomes.items() if (k := passed_biquads(outcome))}
    contents = _image_contents(source.controller, passed, source.chip)
    return replace(source, companions={r: passed[r] for r in contents.filters[1:]}), contents


def _image_contents(
    controller: IirController, companions: Mapping[str, IirController], chip: ChipSettings
) -> ImageContents:
    """All filters that passed if they fit the chip's budget together, or else K alone."""
    if not companions:
        return ImageContents()
    lengths = {role: len(companion.sos) for role, companion in companions.items()}
    alone = "The chip's image holds the feedback controller alone"
    if chip.spare_biquads(len(controller.sos), **lengths) < 0:
        others = " and ".join(f"{count} for {role}" for role, count in lengths.items())
        return ImageContents(
            reason=f"{alone}: its {len(controller.sos)} biquads do not fit beside {others}. "
            + _orders_that_fit(len(controller.sos), lengths, chip)
        )
    if not all(_exact_in_words(each) for each in (controller, *companions.values())):
        return ImageContents(
            reason=f"{alone}: the filters were verified together in another format than 5.27. "
            "Set chip.coefficient_fraction_bits to 27."
        )
    return ImageContents(filters=("feedback", *companions))


def _orders_that_fit(feedback: int, lengths: dict[str, int], chip: ChipSettings) -> str:
    """The least cut of the longest filters, since every filter loses from a lower order."""
    lengths = {"feedback": feedback, **lengths}
    for most in range(max(lengths.values()), 0, -1):
        cut = {role: min(count, most) for role, count in lengths.items()}
        if chip.spare_biquads(**cut) >= 0:
            orders = [
                f"{role.replace('feedback', 'reduction')}.order: {2 * count}"
                for role, count in cut.items()
            ]
            return f"These orders would fit: {', '.join(orders)}."
    return "No orders would fit together."


def _exact_in_words(controller: IirController) -> bool:
    try:
        return np.array_equal(decode(encode(controller.sos)), controller.sos)
    except DoesNotFitError:
        return False
