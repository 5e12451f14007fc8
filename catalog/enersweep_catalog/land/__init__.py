"""Maps that a study names, read through GDAL."""
