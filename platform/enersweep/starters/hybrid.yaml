# A starter study: the cheapest sun, wind and battery that serve 90 % of a steady load.
# Its weather is synthetic and its costs are examples, so put in your own. `enersweep catalog hybrid` lists every key.
name: my-hybrid-study

# A list like this one, a table's path, or a country: {grid: {within: Kenya}}.
sites:
  - {name: Tarfaya, latitude: 27.72, longitude: -12.95}
  - {name: Marsabit, latitude: 2.5, longitude: 36.9}
  - {name: Amarillo, latitude: 35.2, longitude: -101.95}

# Hours made up from the world's atlases. Their sun and wind are independent, and their calm spells are assumed,
# so size a real plant on real hours.
weather: {source: world}

uncertain:
  pv_capex: {distribution: triangular, low: 550, mode: 700, high: 950}
  wind_capex: {distribution: triangular, low: 1100, mode: 1300, high: 1700}
  battery_capex: {distribution: triangular, low: 130, mode: 200, high: 280}
  discount: {distribution: uniform, low: 0.05, high: 0.09}  # rates are fractions

defaults: {finance: annuity, discount_rate: discount, lifetime: 25}
technologies:
  sun: {model: pv_plant, mount: north_south_axis, capex_per_kw: pv_capex, om_per_kw_year: 13}
  wind: {model: wind_farm, specific_power: 260, hub_height: 120, capex_per_kw: wind_capex, om_per_kw_year: 40}
  firm_plant:
    model: hybrid
    sources: {sun: {optimize: [0, 100000]}, wind: {optimize: [0, 100000]}}  # kW of each; a number fixes it
    battery:
      kwh: {optimize: [0, 400000]}
      kw: {optimize: [0, 50000]}
      capex_per_kwh: battery_capex
      capex_per_kw: 150
      om_per_kwh_year: 4
    supply: {load: 10000, share: 0.9}  # kW, or a load's table

sensitivity: {method: rbd_fast}
