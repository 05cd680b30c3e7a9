"""Numerical tools that know nothing of headphones: spectra, bounds, biquads, compiled loops."""
