"""The code blocks of the README and the docs."""

import re
import shlex
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    found = re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text("utf-8"), re.M | re.S)
    return [textwrap.dedent(block) for block in found]


def commands(name):
    """The arguments of each `ancpkg NAME` in any page, once. A synopsis is left out."""
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    calls = {tuple(shlex.split(call, comments=True)) for line in lines for call in line.split("&&")}
    return sorted(call[1:] for call in calls if call[:2] == ("ancpkg", name) and "FILE" not in call)
