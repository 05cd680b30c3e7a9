"""What the chip's arithmetic adds to a controller."""

from ancpkg.settings.section import Section


class FixedPointMetrics(Section):
    """Simulated levels, in dB over the converters' full scale. None is a level of zero.

    Attributes
    ----------
    overflow_margin_db
        The data's range over the highest level after any section, for noise that takes a
        converter to full scale.
    tone_margin_db
        The same for the worst steady tone; calculated.
    safe_input_dbfs
        No input that stays below this overflows any section, whatever its waveform.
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
    assumptions
        The arithmetic that was simulated.
    """

    overflow_margin_db: float | None
    tone_margin_db: float | None
    safe_input_dbfs: float | None
    noise_dbfs: float | None
    noise_at_microphone_dbfs: float | None
    limit_cycle_dbfs: float | None
    limit_cycle_hz: float | None
    offset_dbfs: float | None
    dead_band_dbfs: float | None
    assumptions: str

    def describe(self) -> str:
        """One sentence for a log."""

        def shown(level: float | None, unit: str) -> str:
            return "none" if level is None else f"{level:.0f} {unit}"

        pitch = "" if self.limit_cycle_hz is None else f" at {self.limit_cycle_hz:.0f} Hz"
        return (
            f"Simulated in fixed point: overflow margin {shown(self.overflow_margin_db, 'dB')}, "
            f"round-off at the microphone {shown(self.noise_at_microphone_dbfs, 'dBFS')}, "
            f"limit cycle {shown(self.limit_cycle_dbfs, 'dBFS')}{pitch}, "
            f"dead band {shown(self.dead_band_dbfs, 'dBFS')}."
        )
