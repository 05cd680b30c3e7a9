"""Commissioning: measuring, with the loop open, that a chip does what the design assumes."""
