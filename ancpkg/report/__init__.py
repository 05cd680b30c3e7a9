"""What the user reads: tables and figures of the results (paper, section 6)."""

FIGURES = (
    "attenuation",
    "bottlenecks",
    "closed_loop",
    "mean_response",
    "magnitudes",
    "observations",
    "models",
    "areas",
    "open_loop",
    "bode",
    "nyquist",
    "music",
    "forms",
    "controllers",
)
"""The default run's figures. They are listed here so that the rules need not import Matplotlib."""

HYBRID_FIGURES = ("hybrid", "hybrid_wearers", "hybrid_directions")
"""The further figures of a device with primary paths."""
