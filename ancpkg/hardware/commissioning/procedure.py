"""The steps of commissioning, on any sound card."""

from collections.abc import Callable

import numpy as np

from ancpkg.core.plants import Plants
from ancpkg.core.response import controller_response
from ancpkg.hardware.commissioning.probes import MAX_DEVIATION, MAX_ERROR, Prober
from ancpkg.hardware.commissioning.record import (
    CHAIN_HZ,
    Commissioning,
    ControllerResponse,
    Ear,
    words_hash,
)
from ancpkg.hardware.commissioning.transfer import BANDS_HZ, Transfer, band_means
from ancpkg.hardware.rigs.protocol import RejectedTakeError
from ancpkg.hardware.verified import Verified
from ancpkg.numerics.arrays import RealArray
from ancpkg.settings.chip import ChipSettings

# While the wiring is checked, a loop that was left closed has at most this gain.
_PROBE_LOOP_GAIN = 0.25
# From here up, a controller must be measured wherever its loop gain exceeds 1.
_LOWEST_REQUIRED_HZ = 100.0


def probe_ears(
    prober: Prober, plants: Plants, chip: ChipSettings, show: Callable[[str], object]
) -> tuple[list[Ear], list[Transfer]]:
    """What the probes show at each microphone, and its response with cascades of gain +1."""
    show("  The wiring.")
    places = prober.check_wiring(
        min(1.0, _PROBE_LOOP_GAIN / abs(np.fft.rfft(plants.impulse_responses)).max())
    )
    show("  The polarity, the gain and the delay.")
    chains = prober.chains()
    show("  The rate.")
    rates = prober.sampling_rates(chains)
    show("  The sign of a1 and a2.")
    signs = prober.feedback_signs(chains, rates)
    other = "scipy" if chip.feedback_signs == "negated" else "negated"
    conventions = {"as set": chip.feedback_signs, "opposite": other, "neither": None}
    ears = []
    for place, chain, rate, found in zip(places, chains, rates, signs, strict=True):
        means = band_means(chain.frequencies, CHAIN_HZ, 12) @ chain.values
        parts = list(zip(means.real, means.imag, strict=True))
        ears.append(
            Ear(
                first_instruction=place,
                sampling_rate_hz=rate,
                feedback_signs=conventions[found],
                chain=parts,
            )
        )
    return ears, chains


def measure_controller(
    prober: Prober,
    ears: list[Ear],
    chains: list[Transfer],
    verified: Verified,
    chip: ChipSettings,
) -> ControllerResponse:
    """Load the words of a controller, and compare their response with its design."""
    controller, filters = verified.controller, verified.filters
    designed = controller_response(controller, chains[0].frequencies)
    # The sweep is lowered by the controller's gain, so that the loudspeaker gets no more.
    sweep_band = np.geomspace(4, min(24_000, controller.sampling_rate / 2), 2000)
    level = 1 / max(1.0, abs(controller_response(controller, sweep_band)).max())
    measured = prober.measure({"feedback": filters["feedback"]}, level)
    bands = band_means(chains[0].frequencies, BANDS_HZ, 3)
    designed_db = 10 * np.log10(bands @ abs(designed) ** 2)
    responses = []
    for ear, found, chain in zip(ears, measured, chains, strict=True):
        expected = chain.times(-chip.pass_through_gain * designed)
        ratio, error = found.over(expected)
        clear, deviations = error <= MAX_ERROR, found.deviations(expected)
        _require(clear, bands @ abs(expected.values) > 1)
        responses.append(
            ControllerResponse(
                words_sha256=words_hash(filters),
                first_instruction=ear.first_instruction,
                frequencies_hz=BANDS_HZ[clear].round(1).tolist(),
                measured_db=_rounded(designed_db + 20 * np.log10(abs(ratio) + 1e-9), clear),
                designed_db=_rounded(designed_db, clear),
                deviation=round(deviations.max(), 4),
                deviation_hz=round(BANDS_HZ[deviations.argmax()], 1),
            )
        )
    return max(responses, key=lambda response: response.deviation)


def merged(earlier: Commissioning, record: Commissioning) -> Commissioning:
    """`record`, with the ears and the failed controllers that it did not measure again.

    So the ears can be measured one at a time, and a fault is cleared only by measuring its own ear
    and controller. Nothing is kept from a chip that was set up differently.
    """
    if (earlier.program, earlier.slow_filters) != (record.program, record.slow_filters):
        return record
    again = record.measured_ears
    ears = [ear for ear in earlier.ears if ear.first_instruction not in again] + record.ears
    failed = {
        model: response
        for model, response in earlier.controllers.items()
        if response.deviation > MAX_DEVIATION
        and not (model in record.controllers and response.first_instruction in again)
    }
    return record.model_copy(update={"ears": ears, "controllers": record.controllers | failed})


def _require(clear: np.ndarray, active: np.ndarray) -> None:
    """A comparison that noise would let pass proves nothing."""
    hidden = ~clear & (active & (BANDS_HZ >= _LOWEST_REQUIRED_HZ) if clear.any() else True)
    if hidden.any():
        raise RejectedTakeError(
            f"noise hides the controller's response at {BANDS_HZ[hidden][0]:.0f} Hz; raise the "
            "level or the duration"
        )


def _rounded(levels_db: RealArray, kept: np.ndarray) -> list[float]:
    return levels_db[kept].round(2).tolist()
