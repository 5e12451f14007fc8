# A starter study: a village microgrid. Its weather is synthetic and its costs are examples, so put in your own.
# `enersweep catalog microgrid` lists every parameter.
name: my-microgrid-study

currency: USD  # that of the default costs

# A list like this one, or a table's path such as sites.csv.
sites:
  - {name: Ouarzazate, latitude: 30.93, longitude: -6.90}
  - {name: Rabat, latitude: 34.02, longitude: -6.84}

# Hours made up from the world's atlases. For real hours, remove this line and give each site its file
# (weather: my-site.epw), or use source: pvgis.
weather: {source: world, error: none}

# Each sweep is a dimension of the results.
sweep:
  unserved: [0.01, 0.05]

technologies:
  village:
    model: microgrid
    load: village  # a synthetic profile; name your own table, such as load.csv
    # A size is a number, or a range in which to find the cheapest design.
    pv_kw: {optimize: [0, 400]}
    pv_capex_per_kw: 1200
    diesel_kw: {optimize: [0, 80]}
    battery_kwh: {optimize: [0, 1500]}
    constraints:
      lpsp: {max: unserved}  # the share of the load that may go unserved
    store_dispatch: true  # keep the chosen design's hours, for the report
