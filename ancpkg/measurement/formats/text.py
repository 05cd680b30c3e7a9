"""Frequency responses and impulse responses as text, as analysers and spreadsheets write them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ancpkg.core.plants import TRUSTED_BAND
from ancpkg.errors import InputError
from ancpkg.files.user_files import stamp
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints
from ancpkg.measurement.formats.listing import read_listing
from ancpkg.measurement.formats.text_signals import Signals, holds_signals, signals_of
from ancpkg.measurement.formats.text_spectra import Spectra, spectra_of
from ancpkg.measurement.timing import shift
from ancpkg.numerics.arrays import ComplexArray, RealArray

# The duration of a fitted response, without its delay.
_FITTED_S = 8192 / 48_000
_PRE_RINGING_S = 5e-3
_SAFE_START_HZ, _HIGHEST_START_HZ = 10.0, 25.0
_LONGEST_LAST_STEP = 2 ** (1 / 12)
_COARSEST_SMOOTHING = 24
_MIN_COHERENCE = 0.9

_UNTIMED = re.compile(
    r"no timing reference|acoustic (timing )?reference|with (a )?timing offset"
    r"|(?<!no )delay (removed|compensated)(?!\W*(no|none|off|false)\b)"
)
# REW's "IR is normalised" is undone, since its header gives the factor.
_SCALED = re.compile(
    r"(?<!not )(?<!non-)(?<!un-)(?<!ir is )\bnormali[sz]ed\b(?! freq|\W*[:=] *(no|off|false|0)\b)"
    r"|scal(e|ing) factor *[:=] *(?!1([.,]0*)?(\s|$))[\d.][\d.,e+-]*"
)
_MEASURED_BAND = re.compile(r"measured over: ([\d., ']{1,12}[.,]\d) to ([\d., ']{1,12}[.,]\d) hz")


def read_header(path: Path, hints: Hints) -> Header:
    """Describe the impulse responses that the file will give."""
    content, remarks = _read(path, stamp(path))
    rate = _rate(content, hints)
    length = round(_FITTED_S * rate) or 1
    caveats = list(_remarked_caveats(remarks))
    if isinstance(content, Spectra):
        caveats += _band_caveats(path, content.frequencies, rate, not hints.sampling_rate)
        caveats += _coherence_caveats(content)
    else:
        if content.start_s >= 0:
            length = content.samples.shape[1] + math.ceil(round(content.start_s * rate, 9))
        if band := _MEASURED_BAND.search(remarks):
            # REW writes one decimal, with the marks of the user's locale.
            edges = np.array([int(re.sub(r"\D", "", edge)) / 10 for edge in band.groups()])
            caveats += _band_caveats(path, edges, rate)
    header = Header.unnamed(rate, len(content.names), length)
    named = len(set(content.names) - {""}) == len(content.names) > 1
    return replace(header, names=content.names if named else header.names, caveats=tuple(caveats))


def read_samples(path: Path, hints: Hints) -> RealArray:
    """The impulse responses from time zero, shape (channel, sample)."""
    content, remarks = _read(path, stamp(path))
    rate, untimed = read_header(path, hints).sampling_rate, bool(_UNTIMED.search(remarks))
    if isinstance(content, Spectra):
        fitted = [_fit(path, content, values, rate, untimed) for values in content.values]
    elif content.start_s >= 0:
        return shift(content.samples, content.start_s * rate)
    else:
        fitted = [_from_time_zero(path, row, content, rate, untimed) for row in content.samples]
    taps = max(map(len, fitted))
    return np.array([np.pad(response, (0, taps - len(response))) for response in fitted])


def read_spectra(path: Path) -> tuple[RealArray, ComplexArray] | None:
    """The frequencies in Hz and the values (channel, frequency); None for time signals."""
    content, _ = _read(path, stamp(path))
    return (content.frequencies, content.values) if isinstance(content, Spectra) else None


@lru_cache(maxsize=1)
def _read(path: Path, file_stamp: tuple[int, ...]) -> tuple[Spectra | Signals, str]:
    """The numbers and the remarks. The last file is cached, since its header needs it whole."""
    # Values that overflow or are NaN are refused with their line, which says more than a warning.
    with np.errstate(all="ignore"):
        listing = read_listing(path)
        return (signals_of if holds_signals(listing) else spectra_of)(listing), listing.remarks


def _rate(content: Spectra | Signals, hints: Hints) -> float:
    if isinstance(content, Spectra):
        return hints.sampling_rate or size_limits.HIGHEST_RATE
    return content.sampling_rate or hints.sampling_rate


def _impulse_response(
    frequencies: RealArray, values: ComplexArray, rate: float, untimed: bool = False
) -> RealArray:
    # At the top, this would add 0.3 s to every start of a run whose folder holds a README.
    from ancpkg.measurement.tabulated import impulse_response

    return impulse_response(frequencies, values, rate, untimed)


def _fit(
    path: Path, spectra: Spectra, values: ComplexArray, rate: float, untimed: bool
) -> RealArray:
    """The causal filter for one response. If there is none, look for the cause."""
    try:
        return _impulse_response(spectra.frequencies, values, rate, untimed)
    except InputError as error:
        try:
            _impulse_response(spectra.frequencies, values.conj(), rate)
        except InputError:
            assumed = ". Its units were taken to be dB and degrees; if they are not, title them"
            raise InputError(f"{path}: {error}{'' if spectra.units_stated else assumed}") from error
        raise InputError(
            f"{path}: its phase has the opposite sign, so the response runs backwards in time; "
            "negate it, so that a delay makes the phase fall with frequency"
        ) from error


def _from_time_zero(
    path: Path, samples: RealArray, signals: Signals, rate: float, untimed: bool
) -> RealArray:
    """Fit a causal filter to a response that is listed from before time zero.

    Cutting it at zero would lose its pre-ringing. What lies earlier still is a sweep's harmonics.
    """
    zero, peak = -signals.start_s * rate, int(np.argmax(abs(samples)))
    if untimed:
        zero = min(zero, peak)
    first = max(0, math.floor(min(zero, peak) - _PRE_RINGING_S * rate))
    kept = samples[first : peak + round(_FITTED_S * rate)]
    if not kept.any():
        return kept
    length = 1 << (2 * max(len(kept), math.ceil(zero - first), 1024)).bit_length()
    frequencies = np.fft.rfftfreq(length, 1 / rate).astype(np.float64)
    values = np.fft.rfft(kept, length) * np.exp(2j * np.pi * frequencies * (zero - first) / rate)
    try:
        return _impulse_response(frequencies, values, rate, untimed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _remarked_caveats(remarks: str) -> Iterator[tuple[str, str]]:
    if mark := _UNTIMED.search(remarks):
        yield (
            "timing",
            f'it is marked "{mark[0]}", so its delay is not that of the path and no verdict on it '
            "can be trusted (a response that started before time zero was moved to it); measure "
            "it again with a loopback as the timing reference, and without an offset",
        )
    if mark := _SCALED.search(remarks):
        yield (
            "gain",
            f'it is marked "{mark[0]}", so its gain is not that of the path; export it as it was '
            "measured, or give the true gain under gain_db and remove the mark",
        )
    smoothing = re.search(r"smoothing: *(1/(\d{1,3}) octave|var\w*|psy\w*|erb)", remarks)
    if smoothing and int(smoothing[2] or 0) < _COARSEST_SMOOTHING:
        message = f"it is smoothed ({smoothing[1]}), which hides peaks; export it without smoothing"
        yield "smoothing", message
    if "ir window has been applied" in remarks:
        yield "smoothing", "it is windowed, which can hide peaks; export it without the window"


def _coherence_caveats(spectra: Spectra) -> Iterator[tuple[str, str]]:
    audible = (spectra.frequencies >= 20) & (spectra.frequencies <= 20_000)
    poor = spectra.frequencies[audible & (spectra.coherence < _MIN_COHERENCE)]
    if len(poor) > 0.05 * audible.sum():
        yield (
            "noise",
            f"its coherence is below {_MIN_COHERENCE} at {len(poor)} frequencies from "
            f"{poor[0]:.0f} to {poor[-1]:.0f} Hz; measure it louder, or with more averages",
        )


def _band_caveats(
    path: Path, frequencies: RealArray, rate: float, assumed_rate: bool = False
) -> Iterator[tuple[str, str]]:
    """Refuse a response that misses part of the band, as a sweep would be."""
    lowest, highest = frequencies[[0, -1]]
    top = TRUSTED_BAND * min(rate, size_limits.HIGHEST_RATE) / 2
    covers = f"{path} covers {lowest:g} to {highest:g} Hz, and the path is unknown"
    only_zero_missing = abs(frequencies[1] - 2 * lowest) < 0.01 * lowest
    if lowest > _HIGHEST_START_HZ and not only_zero_missing:
        raise InputError(f"{covers} below; measure and export it from 20 Hz or less")
    # An export "to 20 kHz" ends at its last step below that.
    step = min(highest / frequencies[-2], _LONGEST_LAST_STEP) if len(frequencies) > 2 else 1.0
    if highest < 0.99 * top and highest * step < 0.999 * top:
        or_rate = ", or give its sampling_rate if that is below 48000" if assumed_rate else ""
        raise InputError(f"{covers} above; measure and export it up to {top:.0f} Hz{or_rate}")
    if lowest > _SAFE_START_HZ:
        yield (
            "band",
            f"it starts at {lowest:.0f} Hz and is not known below, where a controller has "
            f"much of its gain; measure and export it from {_SAFE_START_HZ:g} Hz or less",
        )
