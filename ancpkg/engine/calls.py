"""How a rule names the function of `ancpkg.jobs` that it calls, and what that call depends on."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ancpkg.engine.job import Call
from ancpkg.files.digests import content_digests
from ancpkg.settings.config import Device
from ancpkg.settings.dependencies import settings_for, stamp

STATE = Path(".snakemake", "ancpkg")

Lookup = Callable[[Any], Any]
"""A function of a job's wildcards."""


class Calls:
    """Makes the `params` of the rules of one study."""

    def __init__(self, devices: Mapping[str, Device]) -> None:
        self._devices = devices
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
            The user's own files among the rule's inputs. Their content counts, so mark them as
            `ancient`, which makes Snakemake ignore their dates.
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
            return Call(function, kind, chosen, dict(wildcards.items()) | values)

        def stamps(wildcards: Any) -> list[dict[str, str]]:
            files = tuple(map(str, reads(wildcards))) if reads else ()
            values = [to_jsonable_python(lookup(wildcards)) for lookup in arguments.values()]
            measurements = [self._digests(files), values]
            return [stamp(kind, device, measurements) for device in devices(wildcards)]

        # Snakemake compares only parameters that are plain values, and so not the call.
        return {"call": call, "stamp": stamps}
