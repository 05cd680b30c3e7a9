# The example study: a simulated headphone, measured 26 times.
# For your own headphone, replace `simulation` and its keys with a sheet or a folder:
#     measurements: measurements/sheet.csv
devices:
  simulated_over_ear:
    simulation:
      headphone: over_ear
      wearers: 8
      fits_per_wearer: 2
      sweep_duration_s: 2

# On the simulated rig, the controllers are then tried on wearers that the design never saw.
study:
  simulated_wearers: 8
  duration_s: 4

# Twelve biquads leave room on an ADAU1787 for the feedforward and playback filters.
reduction:
  order: 24
