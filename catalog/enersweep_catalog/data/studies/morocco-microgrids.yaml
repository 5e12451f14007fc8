name: morocco-microgrids
description: >-
  The three microgrids of Kharrich et al. (2019), sized in six cities. Weather, load and tidal currents are synthetic,
  and Dakhla's weather is a stand-in.
currency: USD
sites: morocco-microgrid-cities
weather: {source: normals, years: 1}
defaults:
  model: microgrid
  load: village
  pv_area: {optimize: [0, 1350]}
  constraints:
    lpsp_before_storage: {max: 0.05}
    availability: {min: 0.95}
    renewable_fraction: {min: 0.7}
  store_dispatch: true
technologies:
  pv_wind_diesel_battery:
    wind_area: {optimize: [0, 1350]}
    diesel_kw: {optimize: [0, 30]}
    battery_kwh: {optimize: [0, 35]}
    mean_wind_speed: site.stand_in_wind_m_s
  pv_tidal_biomass_battery:
    tidal_area: {optimize: [0, 1350]}
    biomass_tonnes: {optimize: [0, 1000]}
    battery_kwh: {optimize: [0, 35]}
    spring_current: site.stand_in_spring_m_s
    neap_current: site.stand_in_neap_m_s
  pv_biomass:
    biomass_tonnes: {optimize: [0, 1000]}
  # Not in the paper: its first system, with room for a battery that can carry an evening, and the usual LPSP.
  pv_wind_diesel_large_battery:
    wind_area: {optimize: [0, 1350]}
    diesel_kw: {optimize: [0, 30]}
    battery_kwh: {optimize: [0, 1500]}
    mean_wind_speed: site.stand_in_wind_m_s
    constraints:
      lpsp: {max: 0.05}
      renewable_fraction: {min: 0.7}
