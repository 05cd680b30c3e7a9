# Two simulated headphones at the size of the paper's series: 222 and 166 measurements.
devices:
  simulated_over_ear:
    simulation:
      headphone: over_ear
      wearers: 35
      fits_per_wearer: 5
      loose_fits: 24
      tight_fits: 15
      open_cases: 2
      closed_cases: 6
      sweep_duration_s: 10
  simulated_in_ear:
    simulation:
      headphone: in_ear
      wearers: 35
      fits_per_wearer: 4
      loose_fits: 14
      tight_fits: 6
      open_cases: 2
      closed_cases: 4
      sweep_duration_s: 10

# The paper's subject study: 21 further wearers, and 10 s of noise for each recording.
study:
  simulated_wearers: 21
  duration_s: 10

# Twelve biquads leave room on an ADAU1787 for the feedforward and playback filters.
reduction:
  order: 24
