# A starter study: photovoltaics. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog pv_plant` lists every parameter.
name: my-pv-study

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Ouarzazate, latitude: 30.93, longitude: -6.90}
  - {name: Rabat, latitude: 34.02, longitude: -6.84}

# Hours made up from the world's atlases, whose own error is drawn too. For real hours, remove the source
# and give each site its file (weather: my-site.epw), or use source: pvgis.
weather: {source: world}

# Each sweep is a dimension of the results.
sweep:
  slope: {from: 0, to: 50, step: 10}

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 600, mode: 750, high: 1000}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  fixed_pv:
    model: pv_plant
    capacity_kw: 1000  # of the modules (DC)
    tilt: slope
    ground_cover: 0.4  # a row's width over the distance between rows
    dc_ac_ratio: 1.3
    finance: project  # or annuity, for the cost alone
    capex_per_kw: capex  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 14
    discount_rate: discount
    lifetime: 25
    price_per_kwh: 0.07
    equity_share: 0.3
    loan_rate: 0.06
    loan_years: 18
    tax_rate: 0.2

# Which input drives the cost of energy?
sensitivity: {method: sobol}
