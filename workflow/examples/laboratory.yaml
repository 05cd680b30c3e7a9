# A headphone of your own. `ancpkg measure` records its paths and writes the sheet.
devices:
  my_headphone:
    measurements: measurements/sheet.csv
    # The N of the /dev/i2c-N that an ADAU1787 is wired to. Its bus takes 1.8 V, not 3.3 V.
    # chip: {i2c_bus: 1}

# Twelve biquads leave room on an ADAU1787 for the feedforward and playback filters.
reduction:
  order: 24
