"""What the chip's arithmetic adds to a controller, and whether that keeps the chip's limits."""

import math

from ancpkg.core.verdict import Margin, Verdict
from ancpkg.settings.chip import ChipSettings
from ancpkg.settings.section import Section

MAX_RECOVERY_MS = 1000.0


class Levels(Section):
    """Simulated levels, in dB over the converters' full scale. None is a level of zero.

    Attributes
    ----------
    overflow_margin_db
        The data's range over the highest value in any section, for noise that takes a converter
        to full scale.
    noise_dbfs
        RMS of the round-off at the output in open loop, over all frequencies.
    noise_at_microphone_dbfs
        The same from 20 Hz up, after the closed loop on the nominal path.
    limit_cycle_dbfs, limit_cycle_hz
        The amplitude of the oscillation that stays at the output in silence, and its strongest
        frequency.
    offset_dbfs
        The largest constant error at the output, in silence or under the noise.
    dead_band_dbfs
        The largest constant error that rounding could hold at the output; calculated.
    """

    overflow_margin_db: float | None
    noise_dbfs: float | None
    noise_at_microphone_dbfs: float | None
    limit_cycle_dbfs: float | None
    limit_cycle_hz: float | None
    offset_dbfs: float | None
    dead_band_dbfs: float | None

    def rounding_margins(self, chip: ChipSettings) -> list[Margin]:
        """The two limits that a higher precision helps to keep."""
        cycle, noise = (
            -math.inf if level is None else level
            for level in (self.limit_cycle_dbfs, self.noise_at_microphone_dbfs)
        )
        return [
            Margin.of("simulated limit cycle", cycle, chip.max_limit_cycle_dbfs, "dBFS", True),
            Margin.of("simulated round-off noise", noise, chip.max_round_off_dbfs, "dBFS", True),
        ]


class Variant(Levels):
    """The levels in one form of the biquad, with `fraction_bits` inside it."""

    form: str
    fraction_bits: int


class FixedPointMetrics(Levels):
    """The worse of the two forms' levels, at the chip's `biquad_fraction_bits`.

    Attributes
    ----------
    tone_margin_db
        The overflow margin for the worst steady tone; calculated.
    safe_input_dbfs
        No input below this overflows any section's output, whatever its waveform.
    assumptions
        The arithmetic that was simulated.
    variants
        Both forms at each of the chip's precisions. Release 0.1.0 stored none, nor what follows.
    recommended_fraction_bits
        The lowest precision at which both forms keep the limits; None if there is none.
    recovery_ms
        How long a converter or a section still clips after a footstep, in closed loop. None if
        that is over `MAX_RECOVERY_MS`.
    """

    tone_margin_db: float | None
    safe_input_dbfs: float | None
    assumptions: str
    variants: tuple[Variant, ...] = ()
    recommended_fraction_bits: int | None = None
    recovery_ms: float | None = None

    def describe(self) -> str:
        """Two sentences for a log."""

        def shown(level: float | None, unit: str) -> str:
            return "none" if level is None else f"{level:.0f} {unit}"

        pitch = "" if self.limit_cycle_hz is None else f" at {self.limit_cycle_hz:.0f} Hz"
        return (
            f"Simulated in fixed point: overflow margin {shown(self.overflow_margin_db, 'dB')}, "
            f"round-off at the microphone {shown(self.noise_at_microphone_dbfs, 'dBFS')}, "
            f"limit cycle {shown(self.limit_cycle_dbfs, 'dBFS')}{pitch}, "
            f"dead band {shown(self.dead_band_dbfs, 'dBFS')}. {self.advice}"
        ).rstrip()

    @property
    def advice(self) -> str:
        """Which precision to choose; empty if the precisions were not compared."""
        if self.recommended_fraction_bits is not None:
            return f"Choose biquads with {self.recommended_fraction_bits} fractional bits or more."
        return "None of the chip's precisions is enough." if self.variants else ""

    def judge(self, verdict: Verdict, chip: ChipSettings, enforce: bool) -> Verdict:
        """`verdict` with the chip's limits among its margins.

        One that is missed fails the verdict, or without `enforce` goes into its warnings. It is
        also only a warning if a higher precision keeps it, and the user has not yet stated one.
        """
        measured = [self.overflow_margin_db, self.tone_margin_db]
        headroom = min((level for level in measured if level is not None), default=math.inf)
        recovery = math.inf if self.recovery_ms is None else self.recovery_ms
        if self.recommended_fraction_bits is None:
            precision = "Raise reduction.lowest_resonance_hz, or lower reduction.order."
        else:
            precision = (
                f"Build the chip's biquads with {self.recommended_fraction_bits} fractional bits, "
                "and set chip.biquad_fraction_bits to that."
            )
        gain = "Lower design.gain_limit_db, or raise the gain of the amplifier and measure again."
        slow = "Lower margins.infrasound_gain_db, or raise reduction.lowest_resonance_hz."
        overload = {
            Margin.of("simulated headroom", headroom, chip.min_headroom_db, "dB", False): gain,
            Margin.of("simulated footstep recovery", recovery, MAX_RECOVERY_MS, "ms", True): slow,
        }
        rounding = dict.fromkeys(self.rounding_margins(chip), precision)
        free_to_choose = not chip.biquad_fraction_bits and self.recommended_fraction_bits
        verdict = verdict.with_limits(overload, enforce)
        return verdict.with_limits(rounding, enforce and not free_to_choose)
