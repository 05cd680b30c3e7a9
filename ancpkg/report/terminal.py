"""What the terminal shows at the end of a run: the findings, each model's row and the advice.

The page carries these as JSON. So the two always agree, and printing them needs no NumPy.
"""

import json
import re
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

_FINDINGS_SHOWN = 6
_COLOURS = {"validated": "green", "weak": "yellow", "unvalidated": "yellow"}


def overviews(page: Path) -> list[dict[str, Any]]:
    """Each device's `DevicePage.overview`. A page from release 0.1.0 has none."""
    text = page.read_text(encoding="utf-8")
    found = re.search(r'<script type="application/json" id="overviews">(.*?)</script>', text)
    return json.loads(found[1]) if found else []


def summary(page: Path) -> RenderableType:
    """Every device's overview, and the place of the `page`."""
    parts = [part for device in overviews(page) for part in _device(device)]
    return Group(*parts, Text(f"The report is {page.resolve()}", overflow="ignore", no_wrap=True))


def _device(overview: dict[str, Any]) -> list[RenderableType]:
    findings = overview["findings"]
    lines = findings[:_FINDINGS_SHOWN]
    if len(findings) > len(lines):
        lines.append(f"The report has {len(findings) - len(lines)} more findings.")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(overview["headings"]):
        table.add_column(heading, justify="left" if number < 2 else "right", overflow="fold")
    for row in overview["rows"]:
        table.add_row(*map(Text, row), style="red" if row[1] != "passed" else None)
    return [
        Text(overview["title"], "bold"),
        *([Text(line, "yellow") for line in lines] or [Text("The checks found nothing to doubt.")]),
        Text(),
        table,
        Text(overview["caption"], "dim"),
        *(Text(failure, "red") for failure in overview["failures"]),
        Text(),
        Text(overview["headline"] + ".", f"bold {_COLOURS.get(overview['level'], 'red')}"),
        *map(Text, overview["advice"]),
        Text(),
    ]
