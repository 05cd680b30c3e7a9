"""Writes each format's text, reads it back, and verifies the coefficients that it holds."""

from collections.abc import Callable

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.outcome import Outcome
from ancpkg.core.response import controller_response
from ancpkg.exports.formats import FORMATS
from ancpkg.exports.formats.cascade import Cascade
from ancpkg.exports.formats.protocol import Format, Source
from ancpkg.exports.manifest import Export, text_hash
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.quantisation.cascade import DoesNotFitError
from ancpkg.verification import Verdict

Judge = Callable[[IirController], Verdict]


def verified_exports(
    source: Source, verdict: Verdict, judge: Judge
) -> tuple[dict[str, Export], dict[str, str]]:
    """The manifest's entry for each format, and by file name the texts that passed.

    `verdict` is that of `source.controller`. `judge` is called once for each other set of values.
    """
    verdicts = {_canonical_values(source.controller): verdict}

    def judge_once(controller: IirController) -> Verdict:
        if (values := _canonical_values(controller)) not in verdicts:
            verdicts[values] = judge(controller)
        return verdicts[values]

    results = {name: _export(form, source, judge_once) for name, form in FORMATS.items()}
    texts = {export.file: text for export, text in results.values() if export.file}
    return {name: export for name, (export, _) in results.items()}, texts


def withheld(reason: str, minus_sign: bool) -> dict[str, Export]:
    """The manifest's entries for a controller that did not pass."""
    return {
        name: Export(
            number_format=form.number_format,
            minus_sign_included=minus_sign and name != "sos",
            reason=reason,
        )
        for name, form in FORMATS.items()
    }


def _export(form: Format, source: Source, judge: Judge) -> tuple[Export, str]:
    sign = source.chip.include_minus_sign
    try:
        text = form.write(source)
    except DoesNotFitError as error:
        reason = str(error)
        return Export(number_format=form.number_format, minus_sign_included=sign, reason=reason), ""
    cascade = form.reader.read(text)
    sign = sign if cascade.minus_sign is None else cascade.minus_sign
    held = cascade.controller(cascade.sampling_rate or source.controller.sampling_rate, sign)
    verdict = judge(held)
    if not _holds_companions(cascade, source, sign):
        verdict = Verdict(reasons=("Its feedforward or playback filter is not the verified one.",))
    export = Export(
        number_format=form.number_format,
        minus_sign_included=sign,
        file=form.file_name(sign) if verdict.passed else None,
        sha256=text_hash(text) if verdict.passed else None,
        peak_db=verdict.peak_db if verdict.stable else None,
        deviation=_deviation(held, source.controller) if verdict.controller_stable else None,
        reason=Outcome(held, verdict).reason.replace(" in the file's verdict", ""),
        cannot_run=" ".join(form.obstacles(source)) if verdict.passed else "",
    )
    return export, text


def _holds_companions(cascade: Cascade, source: Source, minus_sign: bool) -> bool:
    """Whether each further filter in a file is exactly the source's. Most formats hold none."""
    rate = source.controller.sampling_rate
    return all(
        _canonical_values(held) == _canonical_values(source.companions[role])
        for role, held in cascade.companion_filters(rate, minus_sign).items()
    )


def _canonical_values(controller: IirController) -> tuple[float, ...]:
    """A key that ignores pass-through sections, and which numerator carries the sign."""
    sos = controller.sos
    spare = (abs(sos) == [1, 0, 0, 1, 0, 0]).all(axis=1)
    rows = sos[~spare]
    signs = np.array([np.sign(row[np.argmax(abs(row))]) for row in rows[:, :3]])
    sign = signs.prod() * (sos[spare, 0] * sos[spare, 3]).prod()
    numerators = rows[:, :3] * signs.reshape(-1, 1)
    return (controller.sampling_rate, sign, *numerators.ravel(), *rows[:, 3:].ravel())


def _deviation(held: IirController, reference: IirController) -> float:
    frequencies = Grid.resolving(reference.sos, reference.sampling_rate).frequencies
    found, wanted = (
        controller_response(k, frequencies[frequencies >= 20]) for k in (held, reference)
    )
    counted = abs(wanted) > 1e-3 * abs(wanted).max()
    return float(f"{abs(found[counted] / wanted[counted] - 1).max(initial=0):.2g}")
