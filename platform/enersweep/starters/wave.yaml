# A starter study: a wave energy converter. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog wave` lists every parameter.
name: my-wave-study

# Published statistics of 23 points off Morocco. For a real sea, list sites with a buoy's or a
# hindcast's file (weather: 46042.txt), and remove the weather line.
sites: morocco-coast
weather: {source: sea_statistics}

# Each draw is the same world at every site.
uncertain:
  capex: {distribution: triangular, low: 3000, mode: 4500, high: 8000}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

technologies:
  converter:
    model: wave
    device: pelamis  # see enersweep catalog devices, or name your own matrix.csv
    capacity_kw: 750
    finance: annuity
    capex_per_kw: capex  # any number may be arithmetic over sweeps, inputs and site.<column>
    om_per_kw_year: 150
    discount_rate: discount
    lifetime: 25

# Which input drives the cost of energy?
sensitivity: {method: sobol}
