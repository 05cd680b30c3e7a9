"""A suspected fault of a measurement."""

from dataclasses import dataclass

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
