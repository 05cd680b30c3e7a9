"""What the quality check found, and its file `findings.json`."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ancpkg.files.storage import FORMAT_VERSION, write_text

_BLOCKING = ("clipping", "delay", "gain", "latency", "polarity", "timing")


@dataclass(frozen=True)
class Finding:
    """One suspected fault of one path. The path stays in the study until its row is excluded.

    Attributes
    ----------
    source
        The file and channel.
    kind
        "noise", "clipping", "distortion", "polarity", "delay", "latency", "gain", "band",
        "timing", "length", "smoothing" or "duplicate".
    message
        The value found and the cure, without the source.
    path
        "secondary", "primary" or "leak".
    """

    source: str
    subject: str
    kind: str
    message: str
    path: str = "secondary"

    @property
    def blocking(self) -> bool:
        """Whether the path's gain, sign or delay may be wrong, and with it every verdict."""
        # A primary path lies in no loop.
        return self.path != "primary" and self.kind in _BLOCKING

    @property
    def warning(self) -> str:
        """The finding as a line for the terminal."""
        return f"Warning ({self.kind}): {self.source}: {self.message}."


def write_findings(
    path: Path, findings: Iterable[Finding], notes: Iterable[str], **details: Any
) -> None:
    """Write `findings.json`. `details` become further keys."""
    content = {
        "format_version": FORMAT_VERSION,
        "findings": [asdict(finding) for finding in findings],
        "notes": list(notes),
        **details,
    }
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_findings(path: Path) -> list[Finding]:
    """The findings in `findings.json`, in the order of the paths."""
    return [Finding(**fields) for fields in json.loads(path.read_bytes())["findings"]]


def read_notes(path: Path) -> list[str]:
    """What was left out or assumed when the measurements were listed, from `findings.json`."""
    return list(json.loads(path.read_bytes())["notes"])
