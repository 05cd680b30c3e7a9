# The Bose QC20 of the iks|PANDAR database. Unpack it in the study folder; it is published at
# https://www.iks.rwth-aachen.de/en/research/tools-downloads/databases/paths-for-active-noise-cancellation-development-and-research/
devices:
  qc20:
    measurements: PANDAR_database_1.0

# Twelve biquads leave room on an ADAU1787 for the feedforward and playback filters.
reduction:
  order: 24
