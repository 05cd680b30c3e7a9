"""The time signals in a table of text: plain samples, samples with times, or REW's export."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ancpkg.errors import InputError
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.columns import Quantity
from ancpkg.measurement.formats.listing import MIN_ROWS, Listing
from ancpkg.numerics.arrays import RealArray

_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|abtastrate|(?<![a-z])fs)[ _(\[]*(k?hz)?"
    r"[ )\]:=,;\"]*(\d+(?:[.,]\d+)?(?:e\+?\d)?) ?(k?hz)?"
)
_INDEX_TITLE = re.compile(r"(|n|k|i|#|no\.?|index|idx|taps?|samples?( ?(index|number|no\.?))?)")
_SAMPLE_QUANTITIES = (Quantity.MAGNITUDE, Quantity.REAL, Quantity.UNKNOWN)
_LATEST_START_S = 10.0


@dataclass(frozen=True, eq=False)
class Signals:
    """Time signals with a common axis.

    Attributes
    ----------
    samples
        Shape (channel, sample).
    sampling_rate
        In Hz, or 0 if the file does not state it.
    start_s
        The time of the first sample.
    """

    samples: RealArray
    names: tuple[str, ...]
    sampling_rate: float
    start_s: float


def holds_signals(listing: Listing) -> bool:
    """Whether a table runs over time, not frequency: by its titles, or by its first column."""
    quantities = {column.quantity for column in listing.columns}
    if len(listing.columns) == 1:
        return True
    if quantities & {Quantity.FREQUENCY, Quantity.PHASE, Quantity.IMAGINARY}:
        return False
    if Quantity.TIME in quantities or _is_index(listing, 0):
        return True
    return not _is_axis(listing.real(0)) or _is_in_seconds(listing.real(0))


def signals_of(listing: Listing) -> Signals:
    """Every column that is neither time nor a count of samples."""
    columns = listing.columns
    times = [index for index, column in enumerate(columns) if column.quantity is Quantity.TIME]
    if len(columns) == 1:
        times = []
    elif not times and _is_axis(listing.real(0)) and not _is_index(listing, 0):
        times = [0]
    channels = [
        index
        for index, column in enumerate(columns)
        if (column.quantity in _SAMPLE_QUANTITIES or len(columns) == 1)
        and index not in times
        and not _is_index(listing, index)
        and not np.isnan(listing.values[:, index]).all()
    ]
    if not channels:
        raise InputError(
            f"{listing.path} has the columns {listing.titles}, and none holds samples; "
            "export the impulse response"
        )
    samples = np.array([_samples(listing, index) for index in channels])
    rate, start_s = _stated_rate(listing), _labelled(listing, "start time") or 0.0
    if times:
        rate, start_s = _time_axis(listing, times, rate)
    elif listing.lines:
        # Without times, a gap could be a lost sample or the start of a second response.
        steps = np.diff([number for number, _ in listing.lines])
        listing.refuse_rows(
            np.r_[False, steps > steps.min()],
            "follows a gap or a remark among the samples; keep one unbroken response in a column",
        )
    if not abs(start_s) <= _LATEST_START_S:
        raise InputError(
            f"{listing.path} starts at {start_s:g} s; count time from the instant of the output"
        )
    names = tuple(columns[index].name for index in channels)
    return Signals(samples * _rew_scale(listing), names, rate, start_s)


def _is_axis(values: RealArray) -> bool:
    """Whether values rise, or fall from a high frequency. A few of them may be damaged."""
    steps = np.diff(values)
    # The tail of a negative pulse rises too, but towards 0.
    rises = (
        np.mean(steps > 0) > 0.9 and values[-1] > 0 and not np.any(values < values[0] - values[-1])
    )
    return bool(rises or (np.mean(steps < 0) > 0.9 and values[0] >= 1000))


def _is_in_seconds(values: RealArray) -> bool:
    lowest, highest = size_limits.RATES_HZ
    return bool(0.99 / highest < (values[-1] - values[0]) / (len(values) - 1) < 1.01 / lowest)


def _is_index(listing: Listing, index: int) -> bool:
    """Whether a column counts the samples. Without any titles it could be steps of 1 Hz."""
    values, title = listing.real(index), listing.columns[index].title
    return bool(
        any(column.title for column in listing.columns)
        and _INDEX_TITLE.fullmatch(title.lower())
        and values[0] in (0, 1)
        and (np.diff(values) == 1).all()
    )


def _samples(listing: Listing, index: int) -> RealArray:
    """A column, unless it looks like anything but a signal with a known scale."""
    column, values = listing.columns[index], listing.real(index)
    listing.refuse_rows(~(abs(values) < 1e15), "holds NaN, text or an absurd value; correct it")
    whole, size = values == np.round(values), abs(values)
    if whole.all() and size.max() > 1:
        raise InputError(
            f"{listing.path} holds whole numbers up to {size.max():g}, whose full scale is "
            "unknown; export them as decimals, with 1 for full scale"
        )
    counts = whole & (size > max(1, 2 * size[~whole].max(initial=0)))
    counts[MIN_ROWS:-1] = False
    listing.refuse_rows(counts, "looks like a length or a rate, not a sample; start it with #")
    if column.in_db or abs(np.median(values)) > 0.1 * size.max():
        raise InputError(
            f"{listing.path}: column {index + 1} is no impulse response, since it "
            f"{'is in dB' if column.in_db else f'stays near {np.median(values):.3g}'}. Export "
            "linear samples; or frequency, magnitude and phase, since the phase is needed"
        )
    # The line above a lone column may be any remark, and its kHz or ms do not scale the samples.
    return values * ((column.scale or 1) if column.quantity in _SAMPLE_QUANTITIES else 1)


def _time_axis(listing: Listing, indices: list[int], stated_rate: float) -> tuple[float, float]:
    """The sampling rate and the start, freed from the rounding of the times."""
    column = listing.columns[indices[0]]
    axes = np.array([listing.real(i) * (listing.columns[i].scale or 1) for i in indices])
    listing.refuse_rows(~(abs(axes) < 1e15).all(axis=0), "has a time that is no number; correct it")
    times, count = axes[0], np.arange(axes.shape[1])
    if column.scale is None and (np.diff(times) == 1).all() and times[0] in (0, 1):
        return stated_rate, 0.0
    step = (times[-1] - times[0]) / count[-1]
    if not _is_in_seconds(times):
        raise InputError(
            f"{listing.path}: the time has steps of {step:g} s, which is no rate from 8 to 768 kHz"
            + ("; export it again" if column.scale else '; state its unit, as in "Time (ms)"')
        )
    uneven = np.r_[False, abs(np.diff(times) - step) > 0.6 * step]
    scatter = abs(axes - times[0] - step * count).max(axis=0)
    listing.refuse_rows(
        uneven if uneven.any() else scatter > 0.5 * step,
        "breaks the even steps of the time; export every sample, with more digits",
    )
    rounding = 2 * scatter.max() + 1e-6 * step
    candidates = [stated_rate] if stated_rate else [25 * round(1 / step / 25), 1 / step]
    for rate in candidates:
        if abs(1 / rate - step) * count[-1] <= rounding + 1e-7 * step * count[-1]:
            start = float(np.mean(times - count / rate))
            on_sample = round(start * rate) / rate
            return float(rate), on_sample if abs(start - on_sample) <= rounding / 4 else start
    raise InputError(
        f"{listing.path} states {stated_rate:g} Hz, but its times give {1 / step:g} Hz; "
        "correct one of them"
    )


def _stated_rate(listing: Listing) -> float:
    rates = set()
    if interval := _labelled(listing, "sample interval"):
        rates.add(round(1 / interval, 1))
    for before, number, after in _STATED_RATE.findall(listing.remarks):
        if "khz" in (before, after):
            rates.add(round(1e3 * float(number.replace(",", ".")), 1))
        else:
            rates.add(float(re.sub(r"^(\d{1,3})[.,](\d{3})$", r"\1\2", number).replace(",", ".")))
    if len(rates) > 1:
        stated = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise InputError(f"{listing.path} states the sampling rates {stated} Hz; keep one")
    if not all(0 < rate < 1e9 for rate in rates):
        raise InputError(f"{listing.path} states a sampling rate of {max(rates):g} Hz; correct it")
    return rates.pop() if rates else 0.0


def _labelled(listing: Listing, label: str) -> float | None:
    """A number of REW's header, which has lines such as "0.0 // Start time (seconds)"."""
    line = re.search(rf"^(.*?) ?// ?{label}", listing.remarks, re.MULTILINE)
    if line is None:
        return None
    try:
        number = float(line[1].replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'{listing.path} has the {label} "{line[1][:40]}"; export it again')
    return number


def _rew_scale(listing: Listing) -> float:
    """The factor that undoes REW's normalisation. An export that is not whole is refused."""
    length = _labelled(listing, "response length")
    if length not in (None, len(listing.values)):
        raise InputError(
            f"{listing.path} holds {len(listing.values):,} samples, and its header says "
            f"{length:,.0f}; copy or export it again"
        )
    if "ir is the min phase" in listing.remarks:
        raise InputError(
            f"{listing.path} is the minimum-phase version, which lacks the delay that decides on "
            "stability; export the measured impulse response"
        )
    if not re.search("ir is normali[sz]ed", listing.remarks):
        return 1.0
    peak = _labelled(listing, "peak value before normali") or 0.0
    if peak <= 0:
        raise InputError(
            f"{listing.path} is normalised, and its gain is lost; export it without normalising"
        )
    return peak
