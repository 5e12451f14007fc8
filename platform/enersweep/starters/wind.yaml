# A starter study: a wind farm. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog wind_farm` lists every parameter.
name: my-wind-study

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Tanger, latitude: 35.73, longitude: -5.90}
  - {name: Essaouira, latitude: 31.51, longitude: -9.77}

# Hours made up from the built-in monthly means, which cover Morocco. Anywhere else, remove the
# source and give each site its file (weather: my-site.epw), or use source: pvgis.
weather:
  source: normals
  error: {wind: 0.12}  # how far each site's true long-run mean may be off, as one sigma

# Each sweep is a dimension of the results.
sweep:
  height: [80, 100, 120]

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  rate: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  farm:
    model: wind_farm
    turbine: iea_3400_130  # see enersweep catalog devices; or your own curve.csv; or specific_power: 250
    rows: 3
    columns: 4
    spacing: 6  # rotor diameters
    capacity_kw: 40440
    hub_height: height
    finance: annuity
    capex_per_kw: capex + 4 * (height - 80)  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 45
    discount_rate: rate
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
