"""`details/<technology>`: the outputs that have axes of their own."""

from enersweep_catalog.study.study import Study
from enersweep_flows.products.product import Batch, Product, Variable


class Details(Product):
    def __init__(self, study: Study) -> None:
        self.by_label = {
            label: [
                Variable(
                    f"details/{label}",
                    detail.name,
                    detail.unit.replace("{currency}", study.currency),
                    detail.long_name,
                    detail.axes,
                    by_technology=False,
                    axis_units=detail.axis_units,
                )
                for detail in details
            ]
            for label, details in study.details.items()
        }
        self.variables = [variable for variables in self.by_label.values() for variable in variables]

    def fill(self, batch: Batch) -> None:
        for label, variables in self.by_label.items():
            for variable in variables:
                if variable.name in batch.results[label]:
                    out, values = batch.out(variable), batch.results[label][variable.name]
                    if variable.axes:  # some sites' projects are shorter than the longest
                        out, values = out[..., : values.shape[-1]], values[..., : out.shape[-1]]
                    out[...] = values
