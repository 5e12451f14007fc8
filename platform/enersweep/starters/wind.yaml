# A starter study: a wind farm. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog wind_farm` lists every parameter.
name: my-wind-study

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Tarfaya, latitude: 27.72, longitude: -12.95}
  - {name: Essaouira, latitude: 31.51, longitude: -9.77}

# Hours made up from the world's atlases, whose own error is drawn too. For real hours, remove the source
# and give each site its file (weather: my-site.epw), or use source: pvgis.
weather: {source: world}

# Each sweep is a dimension of the results.
sweep:
  height: [80, 100, 120]

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  wind_farm:
    model: wind_farm
    turbine: iea_3400_130  # see enersweep catalog devices; or your own curve.csv; or specific_power: 250
    rows: 3
    columns: 4
    spacing: 6  # rotor diameters
    capacity_kw: 40440
    hub_height: height
    finance: project  # or annuity, for the cost alone
    capex_per_kw: capex + 4 * (height - 80)  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 45
    discount_rate: discount
    lifetime: 25
    price_per_kwh: 0.07
    equity_share: 0.3
    loan_rate: 0.06
    loan_years: 18
    tax_rate: 0.2

# Which input drives the cost of energy?
sensitivity: {method: sobol}
