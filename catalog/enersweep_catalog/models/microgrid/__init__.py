"""A hybrid microgrid after Kharrich et al. (2019): dispatched hour by hour, costed, and sized by particle swarm."""

from enersweep_catalog.models.microgrid.model import Microgrid

MODEL = Microgrid()
