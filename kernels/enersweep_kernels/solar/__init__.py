"""Sun position, irradiance and photovoltaic yield."""
