"""The named things: studies, sites, weather, devices, models and cubes."""
