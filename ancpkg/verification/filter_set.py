"""The verdicts on the feedforward filter W and the playback filter M, given a controller K."""

from dataclasses import replace

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import FilterSet, playback_ceiling_db
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import OuterSpectra, leaks_of
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.core.verdict import Margin, Verdict
from ancpkg.numerics.arrays import RealArray
from ancpkg.numerics.biquad_grid import Grid
from ancpkg.settings.config import Settings
from ancpkg.settings.curves import curve_at
from ancpkg.verification import verify_with_leak
from ancpkg.verification.controller import count_unstable_poles
from ancpkg.verification.hybrid_prediction import predict_music, predict_noise

NO_NORMAL_PRIMARY = "No normal fit has a primary path, from the outer to the inner microphone."


def verify_feedforward(
    feedback: IirController,
    feedforward: IirController,
    plants: Plants,
    outer: OuterPaths,
    settings: Settings,
    *,
    enforce_margins: bool = True,
) -> Verdict:
    """Judge the whole loop G K + F W on every path, and W against `settings.feedforward`.

    A path whose leak was not measured gets the strongest that was. The peak and the margins of
    the verdict are those of the whole loop.
    """
    if not outer.plants.normal[outer.wearings].any():
        return Verdict(reasons=(NO_NORMAL_PRIMARY,))
    verdict = verify_with_leak(
        feedback,
        feedforward,
        plants,
        leaks_of(plants, outer),
        settings.design,
        margins=settings.margins_in_force,
        enforce_margins=enforce_margins,
    )
    limits = settings.feedforward
    if limits.require_leak and not outer.has_leak.any():
        reason = (
            "No leak path was measured, so nothing shows that W cannot howl; measure one, from the "
            "loudspeaker to the outer microphone, or set feedforward.require_leak to false."
        )
        verdict = replace(verdict, passed=False, stable=False, reasons=(*verdict.reasons, reason))
    if not verdict.controller_stable:
        return verdict
    noise = predict_noise(FilterSet(feedback, feedforward), outer)
    bands, rise_db = noise.frequencies, -noise.feedforward_db
    frequencies, gain_db = _gains_db(feedforward)
    ceiling_db = OuterSpectra.of(outer).ceiling_db(limits, frequencies)
    mean_limit_db = curve_at(limits.mean_rise_limit_db, bands)
    each_limit_db = curve_at(limits.rise_limit_db, bands)
    tightest = {
        "mean_rise_limit_db": _tightest(
            "rise of the mean noise by W", bands, noise.mean_db(rise_db), mean_limit_db
        ),
        "rise_limit_db": _tightest(
            "rise of the noise by W", bands, rise_db.max(axis=0), each_limit_db
        ),
        "gain_limit_db": _tightest("gain of W", frequencies, gain_db, ceiling_db),
    }
    return verdict.with_limits(
        {margin: f"That limit is feedforward.{key}." for key, margin in tightest.items()}
    )


def verify_playback(
    feedback: IirController, playback: IirController, plants: Plants, settings: Settings
) -> Verdict:
    """Judge M against `settings.playback`.

    M lies outside the loop, so it cannot make that howl, and the verdict has no loop's figures.
    """
    if not np.isfinite(playback.sos).all() or count_unstable_poles(playback) != 0:
        return Verdict(reasons=("The playback filter is not stable.",))
    frequencies, gain_db = _gains_db(playback)
    ceiling_db = np.full(len(gain_db), playback_ceiling_db(settings.playback, plants))
    change_db, where_hz = predict_music(FilterSet(feedback, playback=playback), plants).deviation()
    limit_db = settings.playback.deviation_limit_db
    change = Margin.of(
        "change of the music", change_db, limit_db, "dB", True, frequency_hz=where_hz
    )
    cures = {
        change: "Raise playback.order or playback.deviation_limit_db.",
        _tightest(
            "gain of M", frequencies, gain_db, ceiling_db
        ): "That limit is playback.gain_limit_db.",
    }
    stable = Verdict(passed=True, stable=True, controller_stable=True)
    return replace(stable, controller_gain_db=float(gain_db.max())).with_limits(cures)


def _gains_db(cascade: IirController) -> tuple[RealArray, RealArray]:
    """Frequencies in Hz that resolve every pole, and the gain there."""
    frequencies = Grid.resolving(cascade.sos, cascade.sampling_rate).frequencies
    return frequencies, 20 * np.log10(np.abs(controller_response(cascade, frequencies)) + 1e-100)


def _tightest(
    name: str, frequencies: RealArray, levels_db: RealArray, limits_db: RealArray
) -> Margin:
    """The level that is nearest to its ceiling, or furthest above it."""
    at = np.argmax(levels_db - limits_db)
    level, limit, frequency = (float(each[at]) for each in (levels_db, limits_db, frequencies))
    return Margin.of(name, level, limit, "dB", is_ceiling=True, frequency_hz=frequency)
