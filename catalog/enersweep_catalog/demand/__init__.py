"""A grid's hourly demand: a measured series, or a model that follows the weather."""
