"""Other technologies of the study, a battery and a store, serving a load, an electrolyser or a market."""

from enersweep_catalog.models.hybrid.model import Hybrid

MODEL = Hybrid()
