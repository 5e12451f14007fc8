"""Steps across sites or draws. A module here registers one by defining `ANALYSIS`."""
