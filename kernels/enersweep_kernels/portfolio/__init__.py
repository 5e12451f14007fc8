"""Mean-variance mixes of generation, after Bouramdane et al. (2020)."""
