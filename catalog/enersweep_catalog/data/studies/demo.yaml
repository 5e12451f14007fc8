name: demo
description: PV and wind under uncertain costs, on the two real weather years that pvlib ships.
seed: 1
sites:
  - {name: Greensboro, weather: "pvlib:723170TYA.CSV"}
  - {name: Sand Point, weather: "pvlib:703165TY.csv"}
sweep:
  price: [0.08, 0.10, 0.12]
uncertain:
  pv_capex: {distribution: triangular, low: 650, mode: 850, high: 1200}
  wind_capex: {distribution: triangular, low: 1100, mode: 1400, high: 1900}
  discount: {distribution: uniform, low: 0.05, high: 0.10}
  losses: {distribution: normal, mean: 0.13, sd: 0.03, low: 0}
  price_rise: {distribution: normal, mean: 0.02, sd: 0.01, each: year}
sampling: {method: sobol, draws: 4096}
defaults:
  finance: cash_flow
  capacity_kw: 3000
  performance_ratio: 1 - losses
  discount_rate: discount
  inflation: price_rise
  lifetime: 25
  degradation: 0.005
  equity_share: 0.3
  loan_rate: 0.06
  tax_rate: 0.2
  price_per_kwh: price
technologies:
  pv_fixed: {model: pv, capex_per_kw: pv_capex, om_per_kw_year: 14}
  pv_tracker: {model: pv, mount: north_south_axis, capex_per_kw: pv_capex + 150, om_per_kw_year: 18}
  wind: {model: wind, turbine: siemens_swt_2300_101, hub_height: 100, capex_per_kw: wind_capex, om_per_kw_year: 45}
sensitivity: {method: sobol, samples: 1024, outputs: [lcoe, npv]}
