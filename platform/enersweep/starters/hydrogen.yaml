# A starter study: a map of the cost of hydrogen from sun and wind, with the best sizes in each cell.
# Its weather is synthetic and its costs are examples, so put in your own. `enersweep catalog hybrid` lists every key.
name: my-hydrogen-study

# Any country. Without step, the cells are 0.25 degrees, and four times as many.
sites: {grid: {within: Morocco, step: 0.5}}
weather: {source: world}

uncertain:
  pv_capex: {distribution: triangular, low: 550, mode: 700, high: 950}
  wind_capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  electrolyser_capex: {distribution: triangular, low: 800, mode: 1400, high: 2400}
  discount: {distribution: uniform, low: 0.06, high: 0.11}  # rates are fractions

defaults: {finance: annuity, discount_rate: discount, lifetime: 25}
technologies:
  sun: {model: pv_plant, mount: north_south_axis, capex_per_kw: pv_capex, om_per_kw_year: 13}
  wind: {model: wind_farm, specific_power: 260, hub_height: 120, capex_per_kw: wind_capex, om_per_kw_year: 40}
  hydrogen_plant:
    model: hybrid
    sources: {sun: {optimize: [0, 1000000]}, wind: {optimize: [0, 1000000]}}  # kW of each
    electrolyser:
      kw: {optimize: [0, 500000]}
      kg_per_year: 10000000
      kwh_per_kg: 55
      capex_per_kw: electrolyser_capex
      om_per_kw_year: 0.03 * electrolyser_capex
    # For the same delivery in every hour, add a store:
    # store: {kg: {optimize: [0, 5000000]}, capex_per_kg: 500, om_per_kg_year: 5}

# The cost is at the plant's gate, without water, compression or transport.
outputs: [lcoh, sun_kw, wind_kw, electrolyser_kw, electrolyser_use, curtailment, capacity_factor]
sensitivity: {method: rbd_fast}
