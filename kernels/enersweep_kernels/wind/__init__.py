"""Wind shear, air density and turbine yield."""
