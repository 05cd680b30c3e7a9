"""The page docs/settings.md, written from the settings themselves: `make docs`."""

import inspect
import json
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ancpkg.settings.config import DeviceSettings
from ancpkg.settings.reading import section_of

INTRODUCTION = """\
# Settings

<!-- Written by `make docs` from ancpkg/settings/. -->

A study's `config.yaml` lists its devices. `measurements` or `simulation` stands under each device.
Every other key may stand at the top, for the whole study, or under a device, for that one. An
unknown key is refused. A curve is a list of pairs of Hz and level.

```yaml
design:
  peak_limit_db: [[1000, 4], [4000, 8]]
reduction:
  order: auto
devices:
  left:
    measurements: left.csv
  right:
    measurements: right.csv
    plants:
      gain_tolerance_db: 1
```
"""

_BOUNDS = {"gt": ">", "ge": "≥", "le": "≤"}


def page() -> str:
    """The whole page, in Markdown."""
    return "\n".join([INTRODUCTION, *_tables(DeviceSettings, ())])


def _tables(section: type[BaseModel], keys: tuple[str, ...]) -> Iterator[str]:
    inner = {key: section_of(section, key) for key in section.model_fields}
    if keys:
        yield f"## `{'.'.join(keys)}`\n\n{inspect.cleandoc(section.__doc__ or '')}\n"
    yield "| key | default | range | meaning |\n| --- | --- | --- | --- |"
    yield from (_row(key, field) for key, field in section.model_fields.items() if not inner[key])
    yield ""
    for key, model in inner.items():
        if model:
            yield from _tables(model, (*keys, key))


def _row(key: str, field: FieldInfo) -> str:
    default = json.dumps(field.default).replace('"', "").replace(".0,", ",").replace(".0]", "]")
    allowed = [
        f"{sign} {getattr(bound, name):.10g}"
        for bound in field.metadata
        for name, sign in _BOUNDS.items()
        if hasattr(bound, name)
    ]
    if get_origin(field.annotation) is Literal:
        allowed = [f"`{choice}`" for choice in get_args(field.annotation)]
    shown = "" if field.default is None else f"`{default.removesuffix('.0')}`"
    meaning = " ".join((field.description or "").split()).replace("|", r"\|")
    return f"| `{key}` | {shown} | {', '.join(allowed)} | {meaning} |"


if __name__ == "__main__":
    print(page(), end="")
