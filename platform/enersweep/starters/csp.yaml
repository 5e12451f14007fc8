# A starter study: a parabolic trough with a heat store. Its weather is synthetic and its costs are examples,
# so put in your own. `enersweep catalog csp_plant` lists every parameter.
name: my-csp-study

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Ouarzazate, latitude: 30.93, longitude: -6.90}
  - {name: Rabat, latitude: 34.02, longitude: -6.84}

# Hours made up from the world's atlases, whose own error is drawn too. For real hours, remove the source
# and give each site its file (weather: my-site.epw), or use source: pvgis.
weather: {source: world}

# Each sweep is a dimension of the results.
sweep:
  multiple: [1.5, 2, 2.5, 3]
  store: [0, 4, 8, 12]

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 1100, mode: 1400, high: 1900}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  trough_plant:
    model: csp_plant
    capacity_kw: 50000
    solar_multiple: multiple
    storage_hours: store
    finance: annuity
    capex_per_kw: capex + 1200 * multiple + 100 * store  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 70
    discount_rate: discount
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
