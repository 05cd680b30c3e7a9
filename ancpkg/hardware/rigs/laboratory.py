"""The sound-card rig: loudspeakers and microphones on a sound card, and an ADAU1787."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from ancpkg.core.controllers import IirController
from ancpkg.hardware.adau1787 import Adau1787, ChipError
from ancpkg.hardware.placement import Filters
from ancpkg.hardware.rigs.guard import switched_stream
from ancpkg.hardware.rigs.protocol import Recorder
from ancpkg.numerics.arrays import RealArray


class SoundCardRig:
    """A `Rig` that can load only the controllers in `filters`. The constructor loads K = 0.

    Writing a bank takes hundreds of transfers. So one bank keeps K = 0 for as long as the rig is
    in use, and switching off only selects that bank.
    """

    def __init__(
        self, card: Recorder, chip: Adau1787, filters: Mapping[IirController, Filters]
    ) -> None:
        self.sampling_rate, self.output_count = card.sampling_rate, card.output_count
        self._card, self._chip, self._filters = card, chip, filters
        for each in filters.values():
            chip.check(each)
        self._silent_bank: int | None = chip.load({})
        self._loaded_bank: int | None = None

    def stream(self, signals: RealArray) -> AbstractContextManager[Iterator[RealArray]]:
        """See `Recorder`."""
        return self._card.stream(signals)

    def load(self, controller: IirController) -> None:
        """See `Rig`."""
        self.prepare(self._filters[controller])

    def prepare(self, filters: Filters) -> None:
        """As `load`, for any words."""
        self._loaded_bank = None
        # The driver writes the bank after the active one, which must not be the silent one.
        self.switch_off()
        if self._silent_bank is None:
            raise ChipError("the chip failed to switch before; check the wiring, and start again")
        self._loaded_bank = self._chip.prepare(filters)

    def switch_on(self) -> None:
        """See `Rig`."""
        if self._loaded_bank is None:
            raise ValueError("no controller is loaded")
        self._chip.switch(self._loaded_bank)

    def switch_off(self) -> None:
        """See `Rig`. If selecting the silent bank fails, load K = 0 anew, and stop."""
        if self._silent_bank is None:
            self._chip.switch_off()
            return
        try:
            self._chip.switch(self._silent_bank)
        except ChipError as error:
            self._silent_bank = self._loaded_bank = None
            self._chip.switch_off()
            raise ChipError(
                f"the controller is off, but only at the second try ({error.__cause__}); "
                "check the wiring before you go on"
            ) from error


@dataclass(frozen=True)
class ThroughChip:
    """A `Recorder` whose chip runs `filters` while the stream does, and is silent otherwise."""

    card: Recorder
    chip: Adau1787
    filters: Filters

    @property
    def sampling_rate(self) -> int:
        """See `Recorder`."""
        return self.card.sampling_rate

    @property
    def output_count(self) -> int:
        """See `Recorder`."""
        return self.card.output_count

    def stream(self, signals: RealArray) -> AbstractContextManager[Iterator[RealArray]]:
        """See `Recorder`."""
        self.chip.check(self.filters)
        rig = SoundCardRig(self.card, self.chip, {})
        rig.prepare(self.filters)
        return switched_stream(rig, signals, on=True)
