"""What all groups of settings have in common."""

from pathlib import Path, PurePath
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer

FileName = Annotated[Path, PlainSerializer(PurePath.as_posix, return_type=str, when_used="json")]
"""A path that is stored with forward slashes, so that a study moves between systems."""


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys.

    The docstring under a field is its entry in the settings reference.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
