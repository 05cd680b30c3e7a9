"""How a rule names the function of `ancpkg.jobs` that it calls, and what that call depends on."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python
from snakemake.io import ancient, local

from ancpkg.engine.job import CALL, Call
from ancpkg.files.digests import content_digests
from ancpkg.files.layout import StudyFiles
from ancpkg.settings.config import Device
from ancpkg.settings.dependencies import settings_for, stamp

STATE = Path(".snakemake", "ancpkg")

Lookup = Callable[[Any], Any]
"""A function of a job's wildcards."""


def own_files(files: Iterable[str]) -> list[str]:
    """The user's files as a rule's input. Snakemake ignores their dates and a module's `prefix`."""
    return ancient(local(list(files)))


def is_ours(job: Any) -> bool:
    """False for a rule without work, and for those of a workflow that uses this one as a module."""
    return job.rule.params.get(CALL) is not None


def call_of(job: Any) -> Call:
    """What one of our jobs calls."""
    return job.params[CALL]


class Calls:
    """Makes the `params` of the rules of one study."""

    def __init__(self, study: StudyFiles, devices: Mapping[str, Device]) -> None:
        self._study, self._devices = study, devices
        # Each job's files are read once, so that one that changes during the run counts as new.
        self._digests = cache(lambda files: content_digests(files, STATE / "digests.json"))

    def __call__(
        self,
        function: str,
        kind: str,
        *,
        reads: Lookup | None = None,
        settings: Lookup | None = None,
        **arguments: Lookup,
    ) -> dict[str, Lookup]:
        """The `params` of a rule that calls `function(files, settings, **wildcards, **arguments)`.

        Parameters
        ----------
        function
            Such as "design.write_model". It gets the device's `DeviceFiles` and settings, and the
            other wildcards. Without a wildcard `device`, it gets `StudyFiles` and all devices.
        kind
            The key of its result in `DEPENDENCIES`.
        reads
            The user's own files among the rule's inputs. Their content counts, and not their
            dates, so they must come from `own_files`.
        settings
            For a job that does not use the device's own settings.
        **arguments
            A change in one of them reruns the job too.
        """

        def devices(wildcards: Any) -> list[Device]:
            if "device" not in wildcards.keys():  # noqa: SIM118, as wildcards are a list
                return list(self._devices.values())
            return [settings(wildcards) if settings else self._devices[wildcards.device]]

        def call(wildcards: Any) -> Call:
            chosen = [settings_for(kind, device) for device in devices(wildcards)]
            values = {name: lookup(wildcards) for name, lookup in arguments.items()}
            return Call(function, kind, self._study, chosen, dict(wildcards.items()) | values)

        def part_of_stamp(part: str, wildcards: Any) -> str:
            files = tuple(map(str, reads(wildcards))) if reads else ()
            values = [to_jsonable_python(lookup(wildcards)) for lookup in arguments.values()]
            measurements = [self._digests(files), values]
            stamps = [stamp(kind, device, measurements) for device in devices(wildcards)]
            return " ".join([part, *(each[part] for each in stamps)])

        # Snakemake compares only parameters that are plain values, and so not the call.
        parts = ("measurements", "settings", "software")
        return {CALL: call} | {part: partial(part_of_stamp, part) for part in parts}
