name: morocco-mix
description: >-
  Mixes of wind, PV and CSP over four zones, after Bouramdane et al. (2020). The weather is synthetic, the zones are
  stand-in boxes, and demand is a model of Tetouan's, scaled to the national mean.
sites: morocco-grid
weather: {source: normals, years: 3}
defaults: {axis: east_west, storage_hours: unlimited}
technologies:
  wind: {model: wind, turbine: siemens_swt_2300_101, hub_height: 101}
  pv: {model: pv}
  csp_sm1: {model: csp, solar_multiple: 1, storage_hours: 0}
  csp_sm1.5: {model: csp, solar_multiple: 1.5}
  csp_sm2: {model: csp, solar_multiple: 2}
  csp_sm3: {model: csp, solar_multiple: 3}
  csp_sm4: {model: csp, solar_multiple: 4}
outputs: [capacity_factor]
analyses:
  zones:
    outlines: builtin:zones/morocco.geojson
    observed:  # Table 2. Every solar multiple is brought to the same mean, so they differ in variance alone.
      wind: {NORTH: 0.378, CENTER: 0.400, EAST: 0.473, SOUTH: 0.460}
      pv: {CENTER: 0.196, SOUTH: 0.217}
      csp_sm1: &noor {CENTER: 0.396}
      csp_sm1.5: *noor
      csp_sm2: *noor
      csp_sm3: *noor
      csp_sm4: *noor
    calibrate:  # a grid cell's wind is too weak to scale: its hours would reach several times the nameplate
      wind: {parameter: speed_factor, low: 1, high: 2.8}
    demand:
      model: builtin:demand/tetouan.json
      mean_kw: 4520000
      shares: {NORTH: 0.10, CENTER: 0.83, EAST: 0.05, SOUTH: 0.02}
  portfolio:
    combinations:
      no_csp: [wind, pv]
      sm1: [wind, pv, csp_sm1]
      sm1.5: [wind, pv, csp_sm1.5]
      sm2: [wind, pv, csp_sm2]
      sm3: [wind, pv, csp_sm3]
      sm4: [wind, pv, csp_sm4]
    cost_per_kw:  # Table 3. The paper calls these yearly, but they are close to the investment.
      {wind: 1370, pv: 1030, csp_sm1: 6060, csp_sm1.5: 6060, csp_sm2: 6060, csp_sm3: 6060, csp_sm4: 6060}
    fleet_kw:  # 2018, Table A2. Its cost is the budget.
      wind: {NORTH: 396000, CENTER: 60000, SOUTH: 759000}
      pv: {CENTER: 70000, SOUTH: 100000}
      csp_sm1.5: {CENTER: 350000}
    penetrations: {at_0.16: 0.16, at_0.2: 0.20, cost_activated: 0.27}
