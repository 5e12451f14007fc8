name: morocco-waves
description: Two wave devices at 23 points off Morocco (Sierra et al. 2016), on synthetic seas with the published statistics.
sites: morocco-coast
weather: {source: sea_statistics, years: 44}
technologies:
  pelamis: {model: wave, device: pelamis, capacity_kw: 750}
  wave_dragon: {model: wave, device: wave_dragon, capacity_kw: 7000}
analyses:
  # The paper's index, from this run's outputs.
  - suitability: {preset: sierra, weight_spread: 0.5}
  # The same, from the figures that the paper prints.
  - suitability:
      group: published_suitability
      preset: sierra
      weight_spread: 0.5
      criteria:
        power: {value: site.power_kw_per_m}
        capacity_factor: {value: {pelamis: site.pelamis_cf_pct, wave_dragon: site.wave_dragon_cf_pct}}
        variability: {value: (site.cov + site.sv + site.mv) / 3}
