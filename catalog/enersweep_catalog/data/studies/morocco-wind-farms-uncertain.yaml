name: morocco-wind-farms-uncertain
description: The nine wind farms of Tizgui et al. (2018), with the paper's ranges as uncertain inputs.
sites: morocco-wind-farms
uncertain:
  rate: {distribution: uniform, low: 0.01, high: 0.10}
  om_factor: {distribution: uniform, low: 0.4, high: 1.6}
  energy_factor: {distribution: uniform, low: 0.7, high: 1.3}
  years: {distribution: uniform, low: 15, high: 30}
sampling: {method: sobol, draws: 4096}
defaults:
  model: metered
  finance: annuity
  capacity_kw: site.capacity_kw
  energy_kwh: energy_factor * site.energy_mwh_per_year * 1000
  discount_rate: rate
  lifetime: years
technologies:
  as_published:  # the paper adds one year's O&M to the investment, once
    capex_per_kw: (1 + 0.02 * om_factor) * site.investment_meur * 1e6 / site.capacity_kw
    om_per_kw_year: 0
  yearly_om:
    capex_per_kw: site.investment_meur * 1e6 / site.capacity_kw
    om_per_kw_year: 0.02 * om_factor * site.investment_meur * 1e6 / site.capacity_kw
sensitivity: {method: sobol, samples: 1024, outputs: [lcoe]}
