"""What `ancpkg commission` found on the bench, judged against the present study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from ancpkg.core.plants import Plants
from ancpkg.hardware.commissioning.checks import Check, chip_checks, controller_check
from ancpkg.hardware.commissioning.record import Commissioning
from ancpkg.settings.chip import ChipSettings


@dataclass(frozen=True)
class Commissioned:
    """The checks of the `chip`, and by model those of the present `controllers`."""

    date: str
    sound_card: str
    chip: Sequence[Check]
    controllers: Mapping[str, Check]

    @classmethod
    def of(
        cls, record: Commissioning, plants: Plants, chip: ChipSettings, words: Mapping[str, str]
    ) -> Self:
        """`words` has each model's `words_hash`. An earlier controller's response is left out."""
        controllers = {
            model: controller_check(model, response)
            for model, response in record.controllers.items()
            if response.words_sha256 == words.get(model)
        }
        return cls(record.date, record.sound_card, chip_checks(record, plants, chip), controllers)

    def faults(self, model: str) -> list[str]:
        """A sentence for each failed check that bears on a model's controller."""
        own = [self.controllers[model]] if model in self.controllers else []
        return [check.fault for check in (*self.chip, *own) if not check.passed]
