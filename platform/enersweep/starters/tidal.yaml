# A starter study: a tidal turbine. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog tidal` lists every parameter.
name: my-tidal-study

# Peak speeds in m/s, from which the currents are made up. For a real record, give each site its
# file (weather: currents.csv), and remove the two speeds below.
sites:
  - {name: Narrows, spring: 3.0, neap: 1.7}
  - {name: Channel, spring: 2.2, neap: 1.2}

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 3000, mode: 4000, high: 6000}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  turbine:
    model: tidal
    device: rm1
    capacity_kw: 1115
    spring_peak: site.spring
    neap_peak: site.neap
    finance: annuity
    capex_per_kw: capex  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 130
    discount_rate: discount
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
