"""`portfolio`: mean-variance mixes of the zones' technologies, after Bouramdane et al. (2020)."""

from enersweep_flows.analyses.portfolio.analysis import Portfolio

ANALYSIS = Portfolio
