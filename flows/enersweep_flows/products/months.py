"""`weather/monthly_yield`: each hourly technology's energy by month."""

import math

import numpy as np

from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.models.yields import MONTHLY_YIELD
from enersweep_catalog.study.study import Study
from enersweep_flows.products.product import Batch, Product, Variable

# In a larger sweep it would be a large part of the cube.
MOST_SWEEP_CELLS = 500


class MonthlyYield(Product):
    needs = (MONTHLY_YIELD,)

    def __init__(self) -> None:
        about = "Energy by month in a mean year, at the median inputs"
        self.variables = [
            Variable("weather", MONTHLY_YIELD, "kWh/kW", about, {"month_of_year": np.arange(1, 13)}, dtype=np.float32)
        ]

    @staticmethod
    def suits(study: Study) -> bool:
        hourly = any(isinstance(item.model, HourlyModel) for item in study.technologies)
        return hourly and bool(study.resources) and math.prod(study.sweep_shape) <= MOST_SWEEP_CELLS

    def fill(self, batch: Batch) -> None:
        for number, label in enumerate(batch.study.labels):
            if MONTHLY_YIELD in batch.results[label]:
                batch.out(self.variables[0])[:, number] = batch.results[label][MONTHLY_YIELD]
