"""What a filter set is predicted to do to noise and to music, at the inner microphone."""

from dataclasses import dataclass

import numpy as np

from ancpkg.core.controllers import IirController
from ancpkg.core.hybrid import MUSIC_BAND_HZ, FilterSet, music_frequencies
from ancpkg.core.outer_paths import OuterPaths
from ancpkg.core.outer_spectra import OuterSpectra
from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.numerics.arrays import ComplexArray, RealArray
from ancpkg.numerics.spectra import response

_Gain = ComplexArray | float


@dataclass(frozen=True, eq=False)
class NoisePrediction:
    """Attenuation in dB with the shape (primary path, band); positive where noise is reduced.

    Each value is a ratio of powers in a third of an octave. It holds only for a stable loop.

    Attributes
    ----------
    frequencies
        The bands' centres in Hz.
    passive_db
        Of the headphone with every filter off, against the outer microphone.
    feedback_db, feedforward_db, hybrid_db
        Of K alone, of W alone and of both, against the passive headphone.
    subjects, fits, directions
        One for each primary path. The direction of a diffuse sound is empty.
    shares
        Each path's weight in the normal fits' mean, in which each wearing counts once.
    """

    frequencies: RealArray
    passive_db: RealArray
    feedback_db: RealArray
    feedforward_db: RealArray
    hybrid_db: RealArray
    subjects: tuple[str, ...]
    fits: tuple[str, ...]
    directions: tuple[str, ...]
    shares: RealArray

    def mean_db(self, curves: RealArray) -> RealArray:
        """The normal fits' mean of one of the four arrays, in each band."""
        return self.shares @ curves

    def band_db(self, curves: RealArray, band_hz: tuple[float, float]) -> RealArray:
        """The mean of curves (..., band) over the thirds that overlap `band_hz`; NaN if none."""
        half = 2 ** (1 / 6)
        inside = (self.frequencies * half > band_hz[0]) & (self.frequencies / half < band_hz[1])
        return curves[..., inside].sum(axis=-1) / (inside.sum() or np.nan)


@dataclass(frozen=True, eq=False)
class MusicPrediction:
    """The music's response in dB against that with every filter off; shape (normal fit, frequency).

    Attributes
    ----------
    frequencies
        In Hz, logarithmic.
    without_db, with_db
        Under K alone, and with M too. They are equal for a set that has no M.
    """

    frequencies: RealArray
    without_db: RealArray
    with_db: RealArray

    def deviation(self) -> tuple[float, float]:
        """The largest change of the mean with M, within `MUSIC_BAND_HZ`: in dB, and where in Hz."""
        low, high = MUSIC_BAND_HZ
        inside = (self.frequencies >= low) & (self.frequencies <= high)
        change = np.abs(self.with_db.mean(axis=0))[inside]
        return float(change.max()), float(self.frequencies[inside][change.argmax()])


def predict_noise(filters: FilterSet, outer: OuterPaths) -> NoisePrediction:
    """The attenuation on each primary path, with the leak. Without W, its part is 0 dB."""
    paths = OuterSpectra.of(outer)
    k, w = (_response(each, paths.frequencies) for each in (filters.feedback, filters.feedforward))
    feedback_db, feedforward_db, hybrid_db = _attenuations_db(paths, [(k, 0), (0, w), (k, w)])
    return NoisePrediction(
        paths.bands,
        -10 * np.log10(paths.power(paths.primary, paths.bands)),
        feedback_db,
        feedforward_db,
        hybrid_db,
        tuple(outer.plants.subjects[row] for row in outer.wearings),
        tuple(outer.plants.fits[row] for row in outer.wearings),
        outer.directions,
        paths.shares,
    )


def hybrid_at_gains_db(filters: FilterSet, outer: OuterPaths, gains_db: RealArray) -> RealArray:
    """`NoisePrediction.hybrid_db` for each change of the outer microphone's sensitivity, in dB."""
    paths = OuterSpectra.of(outer)
    k, w = (_response(each, paths.frequencies) for each in (filters.feedback, filters.feedforward))
    return np.array(_attenuations_db(paths, [(k, w * 10 ** (db / 20)) for db in gains_db]))


def _attenuations_db(paths: OuterSpectra, pairs: list[tuple[_Gain, _Gain]]) -> list[RealArray]:
    """For each K and W. The inner microphone hears (P + (P F - G) W) / (1 + G K + F W)."""
    p, g, f = paths.primary, paths.secondary, paths.leak
    passive, through_w = paths.power(p, paths.bands), p * f - g
    heard = (paths.power((p + through_w * w) / (1 + g * k + f * w), paths.bands) for k, w in pairs)
    return [10 * np.log10(passive / power) for power in heard]


def predict_music(filters: FilterSet, plants: Plants) -> MusicPrediction:
    """The factor (1 + M K) / (1 + G K) on the music, for each normal fit. The leak is left out."""
    frequencies = music_frequencies(plants.sampling_rate)
    g = response(plants.impulse_responses[plants.normal], frequencies, plants.sampling_rate)
    k = controller_response(filters.feedback, frequencies)
    without_db = -20 * np.log10(np.abs(1 + g * k))
    restored_db = 20 * np.log10(np.abs(1 + _response(filters.playback, frequencies) * k))
    return MusicPrediction(frequencies, without_db, without_db + restored_db)


def _response(cascade: IirController | None, frequencies: RealArray) -> ComplexArray:
    if cascade is None:
        return np.zeros(len(frequencies), complex)
    return controller_response(cascade, frequencies)
