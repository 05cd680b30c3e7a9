"""Where one observed path is stored, and whose it is."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from ancpkg.errors import InputError
from ancpkg.files.user_files import folded
from ancpkg.measurement import size_limits
from ancpkg.measurement.formats.header import Header, Hints

KINDS = {"secondary": "secondary", "primary": "primary", "leak": "feedback"}
"""The kinds of path, and how the names of their channels start in PANDAR."""

FIT_OF_LABEL = {
    "normal": "normal",
    "loose": "loose",
    "slightly loose": "loose",
    "open": "loose",
    "tight": "tight",
    "closed": "tight",
}


def fit_of(label: str) -> str:
    """The fit that a label such as "slightly loose" counts as."""
    fit = FIT_OF_LABEL.get(folded(label.replace("_", " ").replace("-", " ")))
    if fit is None:
        raise InputError(f'fit "{label}" is unknown; use normal, loose or tight')
    return fit


@dataclass(frozen=True)
class Entry:
    """One path in one file. It has no row number, so that reordering the sheet reruns nothing.

    Attributes
    ----------
    file
        Relative to the study folder, or absolute.
    subject, label
        The wearer, and the fit as the source names it.
    channel, channel_name
        The microphone's channel, counted from 0, and its name if it has one.
    excitation
        The file that was played; None if `file` holds impulse responses.
    reference_channel
        The loopback channel of `file`, counted from 0. For a primary path, the outer microphone's.
    variable, sampling_rate
        As in `Hints`.
    gain_db, latency_us
        The gain to apply to the path, and the delay to remove from it.
    kind
        One of `KINDS`; or "extra secondary" for a secondary path that is there for the outer paths
        of its wearing, and stays out of the feedback design.
    secondary
        For a primary or leak path, the `source` of the secondary path of its wearing.
    direction
        For a primary path, as in `OuterPaths`.
    """

    file: str
    subject: str
    label: str
    channel: int
    channel_name: str = ""
    excitation: str | None = None
    reference_channel: int | None = None
    variable: str = ""
    sampling_rate: float = 0.0
    gain_db: float = 0.0
    latency_us: float = 0.0
    kind: str = "secondary"
    secondary: str = ""
    direction: str = ""

    @property
    def is_recording(self) -> bool:
        """Whether the path has to be estimated from the file."""
        return bool(self.excitation) or self.reference_channel is not None

    @property
    def is_outer(self) -> bool:
        """Whether the path starts or ends at the outer microphone."""
        return self.kind in ("primary", "leak")

    @property
    def wearing(self) -> tuple[str, str]:
        """What all paths of one wearing share: the subject, and the secondary path's source."""
        return self.subject, self.secondary or self.source

    @property
    def hints(self) -> Hints:
        """What the sheet adds to the header of `file`."""
        return Hints(self.variable, self.sampling_rate)

    @property
    def fit(self) -> str:
        """Normal, loose or tight."""
        return fit_of(self.label)

    @property
    def source(self) -> str:
        """The file and channel, for people to read."""
        variable = f", variable {self.variable}" if self.variable else ""
        return f"{self.file}{variable}, channel {self.channel_name or self.channel + 1}"


def channels_of(header: Header, kind: str) -> tuple[int, ...]:
    """The channels that hold a kind of path by their names, or all if the names give no kinds."""
    names = [name.lower() for name in header.names]
    if kind == "secondary" or not any(name.startswith(tuple(KINDS.values())) for name in names):
        return header.secondary
    return tuple(index for index, name in enumerate(names) if name.startswith(KINDS[kind]))


def check_response_length(entry: Entry, header: Header) -> None:
    """Refuse a file that is listed as an impulse response, but lasts as long as a recording."""
    duration = header.length / header.sampling_rate - 1e-6 * entry.latency_us
    if not entry.is_recording and duration > size_limits.RESPONSE_S:
        raise InputError(
            f"{entry.file} lasts {duration:.1f} s, too long for an impulse response; name its "
            f"sweep under excitation in a sheet, or cut its end so that it lasts "
            f"{size_limits.RESPONSE_S} s at most"
        )


def entries_to_json(entries: Iterable[Entry]) -> str:
    """The text whose digest a manifest holds."""
    rows = [asdict(entry) for entry in entries]
    for row in rows:
        if row["kind"] == "secondary":
            # Stored manifests hold a digest of this text, made before these fields existed.
            del row["kind"], row["secondary"], row["direction"]
    return json.dumps(rows)
