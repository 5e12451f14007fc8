# A starter study: plants whose energy is known. Its figures are examples, so put in your own.
# `enersweep catalog metered` lists every parameter.
name: my-metered-study

# A list like this one, or a table's path such as plants.csv.
sites:
  - {name: North, capacity_kw: 50000, energy_mwh: 160000}
  - {name: South, capacity_kw: 30000, energy_mwh: 115000}

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  plant:
    model: metered
    capacity_kw: site.capacity_kw
    energy_kwh: 1000 * site.energy_mwh
    finance: annuity
    capex_per_kw: capex  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 40
    discount_rate: discount
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
