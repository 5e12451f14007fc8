name: csp-sizing
description: The cheapest solar multiple and heat store at four places in Morocco, on synthetic weather and example costs.
sites:
  - {name: Ouarzazate, latitude: 30.99, longitude: -6.86}
  - {name: Midelt, latitude: 32.68, longitude: -4.73}
  - {name: Ain Beni Mathar, latitude: 34.07, longitude: -2.10}
  - {name: Tanger, latitude: 35.73, longitude: -5.85}
weather: {source: normals}
sweep:
  multiple: {from: 1, to: 3.5, step: 0.125}
  store: {from: 0, to: 20, step: 1}
technologies:
  trough:
    model: csp
    capacity_kw: 50000
    solar_multiple: multiple
    storage_hours: store
    finance: annuity
    # Round figures, not quotes: 1,400 a kW for the block, 250 a m2 of mirror and 35 a kWh of heat.
    # A kW of capacity takes 6.80 m2 for each unit of the multiple, and 2.85 kWh of heat for each hour of store.
    capex_per_kw: 1400 + 250 * 6.80 * multiple + 35 * 2.85 * store
    om_per_kw_year: 40 + 20 * multiple
    discount_rate: 0.045
    lifetime: 30
