"""What all figures share: one colour and name for each model, and one colour for each fit."""

from ancpkg.settings.models import MODELS
from ancpkg.uncertainty.protocol import shape_of

INK, SLATE, GREY, RED = "#1b2430", "#4a5563", "#7a8491", "#b42318"

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
MODEL_COLOURS = ("#D55E00", "#CC79A7", "#009E73", "#0072B2", "#E69F00", "#56B4E9", "#000000")

FIT_COLOURS = {"normal": SLATE, "loose": "#c79a00", "tight": "#6a2fbf"}
FIT_MARKERS = {"normal": "o", "loose": "v", "tight": "^"}


def model_colour(name: str) -> str:
    """By the model's place in the registry, so it is the same whichever models a study has."""
    return MODEL_COLOURS[list(MODELS).index(name) % len(MODEL_COLOURS)]


def model_title(name: str) -> str:
    """The model's name for people to read."""
    return shape_of(name).title
