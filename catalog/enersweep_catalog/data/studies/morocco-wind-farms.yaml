name: morocco-wind-farms
description: Cost of energy at nine Moroccan wind farms (Tizgui et al. 2018), as published and with O&M paid every year.
sites: morocco-wind-farms
sweep:
  rate: [0.01, 0.0484, 0.10]
  years: [15, 20, 30]
defaults:
  model: metered
  finance: annuity
  capacity_kw: site.capacity_kw
  energy_kwh: site.energy_mwh_per_year * 1000
  discount_rate: rate
  lifetime: years
technologies:
  as_published:
    capex_per_kw: 1.02 * site.investment_meur * 1e6 / site.capacity_kw
    om_per_kw_year: 0  # the paper adds one year's to the investment, once
  yearly_om:
    capex_per_kw: site.investment_meur * 1e6 / site.capacity_kw
    om_per_kw_year: 0.02 * site.investment_meur * 1e6 / site.capacity_kw
