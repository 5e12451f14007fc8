"""`zones`: hourly capacity factors by zone and technology, and the demand that they meet."""

from enersweep_flows.analyses.zones.analysis import Zones

ANALYSIS = Zones
