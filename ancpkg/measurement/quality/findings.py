"""The file `findings.json`, with what the quality check found."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ancpkg.core.finding import Finding
from ancpkg.errors import InputError
from ancpkg.files.storage import FORMAT_VERSION, write_text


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
    try:
        return [Finding(**fields) for fields in json.loads(path.read_bytes())["findings"]]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged; delete it, and run the study again") from error


def read_notes(path: Path) -> list[str]:
    """What was left out or assumed when the measurements were listed, from `findings.json`."""
    return list(json.loads(path.read_bytes())["notes"])
