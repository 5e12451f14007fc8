# A starter study: a wind turbine. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog wind` lists every parameter.
name: my-wind-study

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Tanger, latitude: 35.73, longitude: -5.90}
  - {name: Essaouira, latitude: 31.51, longitude: -9.77}

# Hours made up from the built-in monthly means, which cover Morocco. Anywhere else, remove this
# line and give each site its file (weather: my-site.epw), or use source: pvgis.
weather: {source: normals}

# Each sweep is a dimension of the results.
sweep:
  height: [80, 100, 120]

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  rate: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  turbine:
    model: wind
    turbine: siemens_swt_2300_101  # see enersweep catalog devices, or name your own curve.csv
    capacity_kw: 2300
    hub_height: height
    performance_ratio: 0.88  # wakes, downtime and cables
    finance: annuity
    capex_per_kw: capex + 4 * (height - 80)  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 45
    discount_rate: rate
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
