"""From biquads in floating point to a chip's numbers, and what its arithmetic adds."""
