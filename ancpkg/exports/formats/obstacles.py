"""Why a target cannot run a controller that its file can hold. Each reason is a sentence."""

from ancpkg.exports.formats.protocol import Source
from ancpkg.exports.image import INSTRUCTIONS

_FASTDSP_RATES_KHZ = (12, 24, 48, 96, 192, 384, 768)
_MINIDSP_RATES_KHZ = (48, 96)
_MINIDSP_BIQUADS = 10

# Paths with less delay than this cannot have been measured through a sound card's buffers.
_BUFFER_DELAY_US = 1000


def of_fastdsp(source: Source) -> list[str]:
    """For the ADAU1787 and the ADAU1860. Each ear also needs an instruction for its output."""
    found = _rate(source, "The FastDSP's converters run", _FASTDSP_RATES_KHZ)
    needed = len(source.chip.first_instructions) * (len(source.controller.sos) + 1)
    if needed > INSTRUCTIONS:
        found.append(
            f"With the outputs it needs {needed} instructions, and the FastDSP has {INSTRUCTIONS}."
        )
    return found


def of_minidsp(source: Source) -> list[str]:
    """The size of a block is that of the miniDSP 2x4 HD."""
    found = _rate(source, "A miniDSP runs", _MINIDSP_RATES_KHZ)
    if (count := len(source.controller.sos)) > _MINIDSP_BIQUADS:
        found.append(
            f"A block of a miniDSP holds {_MINIDSP_BIQUADS} biquads, and its importer drops the "
            f"rest of these {count}."
        )
    return found + _latency(source, "A miniDSP")


def of_camilladsp(source: Source) -> list[str]:
    """It runs any number of biquads at any rate."""
    return _latency(source, "CamillaDSP")


def _rate(source: Source, target: str, rates_khz: tuple[int, ...]) -> list[str]:
    rate_khz = source.controller.sampling_rate / 1000
    rates = f"{', '.join(map(str, rates_khz[:-1]))} or {rates_khz[-1]}"
    return [] if rate_khz in rates_khz else [f"{target} at {rates} kHz, not at {rate_khz:g}."]


def _latency(source: Source, target: str) -> list[str]:
    if source.path_delay_us >= _BUFFER_DELAY_US:
        return []
    return [
        f"{target} has far more latency than the verified paths, whose impulse response peaks "
        f"after {source.path_delay_us:.0f} µs."
    ]
