"""A plant whose yearly energy is known."""

from collections.abc import Collection, Iterator

import numpy as np

from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import ENERGY, PLANT
from enersweep_catalog.models.declaration import Model, Parameter, Values
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array


class Metered(Model):
    name = "metered"
    description = "A plant whose yearly energy is known; it needs no weather"
    parameters = (*PLANT, Parameter("energy_kwh", "kWh/year", "The whole plant's energy", required=True, yearly=True))
    outputs = ENERGY

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        if np.any(values["energy_kwh"] > values["capacity_kw"] * HOURS_PER_YEAR):
            yield "energy_kwh is more than capacity_kw can make in a year. Check both units."

    def evaluate(self, case: Case) -> dict[str, Array]:
        return {"capacity_factor": case.values["energy_kwh"] / (case.values["capacity_kw"] * HOURS_PER_YEAR)}


MODEL = Metered()
