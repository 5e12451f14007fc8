"""The hybrid as the engine sees it."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.loads.load import VILLAGE
from enersweep_catalog.models.case import Case, each_site
from enersweep_catalog.models.declaration import Detail, Finance, Model, Values, Work
from enersweep_catalog.models.hybrid.appraisal import WholeProject
from enersweep_catalog.models.hybrid.operation import WEEK_FLOWS
from enersweep_catalog.models.hybrid.parameters import OBJECTIVES, OWN_SIZES, PURPOSES, outputs, parameters, source_size
from enersweep_catalog.models.hybrid.site import evaluate_site
from enersweep_catalog.models.yields import WEEK_HOURS, system_details
from enersweep_kernels.arrays import Array

_PARTS = ("battery", *PURPOSES, "store")
_MOST_SOURCES = 8
_TABLE = r"(?i)\.(csv|tsv|txt|dat|xlsx?|xlsm|ods|parquet|json|gz|zip)(#.*)?$|://"
_SECONDS_PER_HOUR, _RUNS_TO_SIZE, _RUNS_FOR_DRAWS = 1e-8, 200, 100


class Hybrid(Model):
    name = "hybrid"
    description = "Other technologies of the study and a battery, sized for a load, for hydrogen or for a market"
    takes_finance = False
    lcoe_basis = "real"

    def __init__(
        self,
        sources: Sequence[str] = ("<label>",),
        parts: Sequence[str] = _PARTS,
        *,
        table: bool = False,
    ) -> None:
        """With no arguments it has every part, for the catalog."""
        self.made_of, self.parts = tuple(sources), parts
        self.purpose = next(each for each in PURPOSES if each in parts)
        self.objective = OBJECTIVES[self.purpose]
        self.slots = [*map(source_size, sources), *OWN_SIZES]
        self.sizes = [size for size in self.slots if size.part in ("sources", *parts)]
        self.finance: WholeProject | None = None
        self.parameters, self.outputs = parameters(sources, parts, table=table), outputs(self.sizes, parts)  # type: ignore[misc]

    def fitted(self, written: Mapping[str, Any], is_text: Callable[[Any], bool]) -> Model:
        sources, parts = written.get("sources") or {}, [part for part in _PARTS if written.get(part) is not None]
        if not isinstance(sources, dict) or not (sources or {"battery", "market"} <= set(parts)):
            raise InputError("sources names other technologies and their kW, as in sources: {sun: 100, wind: 50}.")
        for label in (label for label, size in sources.items() if isinstance(size, list)):
            raise InputError(f"sources.{label} takes its kW, or a range as {{optimize: {sources[label]}}}.")
        if len(sources) > _MOST_SOURCES:
            raise InputError(f"has {len(sources)} sources, and the limit is {_MOST_SOURCES}. Keep the likeliest.")
        if len(purposes := [each for each in PURPOSES if each in parts]) != 1:
            raise InputError(f"a hybrid serves one of {listed(PURPOSES)}. {'Keep' if purposes else 'Add'} one.")
        if "store" in parts and ("electrolyser" not in parts or "battery" in parts):
            raise InputError(
                "a store holds an electrolyser's hydrogen, and cannot be sized beside a battery. Remove one."
            )
        load = written["supply"].get("load") if isinstance(written.get("supply"), dict) else None
        table = bool(is_text(load) or load == VILLAGE or re.search(_TABLE, str(load)))
        model = Hybrid(list(map(str, sources)), parts, table=table)
        if "battery" in parts and isinstance(written["battery"], dict) and written["battery"].get("kw") is None:
            model.sizes = [size for size in model.sizes if size.key != "battery.kw"]
            model.outputs = outputs(model.sizes, parts)  # type: ignore[misc]
        names = [size.output for size in model.slots]
        for size in (size for size in model.slots if names.count(size.output) > 1):
            raise InputError(f"two of its sizes would be called {quoted(size.output)}. Rename a source.")
        return model

    def own_finance(self, name: str) -> Finance | None:
        if name == WholeProject.name:
            self.finance = WholeProject(self.purpose, ["lifetime"])
        elif name != "annuity":
            raise InputError("each part of a hybrid is an annuity. For its cash flows, choose finance: project.")
        return self.finance

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        free = [size for size in self.sizes if size.bounds[0] in values or size.bounds[1] in values]
        for size in self.sizes:
            if size in free and not set(size.bounds) <= values.keys():
                yield (
                    next(each for each in size.bounds if each in values),
                    "needs both bounds: {optimize: [low, high]}.",
                )
            elif size in free and (values[size.bounds[0]] > values[size.bounds[1]]).any():
                yield size.bounds[0], "the lower bound is above the upper one. Swap them."
            elif size not in free and size.key not in values:
                yield size.key, f"{size.key} is missing. Give its {size.unit}, or {{optimize: [low, high]}}."
            if size.part != "sources" and size.key != "battery.kw" and size.costs[0] not in values:
                yield size.costs[0], f"{size.costs[0]} is missing. Add it."
        if len(self.sizes) > len(self.made_of) and "discount_rate" not in values:
            yield "discount_rate", "discount_rate is missing. Add it, here or under defaults."
        if "battery.capex_per_kw" in values and "battery.kw" not in {size.key for size in self.sizes}:
            yield "battery.capex_per_kw", "prices the battery's power. Add kw, or remove it."
        if not self.made_of and (values["market.may_buy"] == "false").all():
            yield "market.may_buy", "a battery with no sources can only sell what it buys. Set market.may_buy: true."
        if free and self.purpose == "supply" and "supply.share" not in values:
            yield "supply.share", "supply.share is missing: sizes need a target. Add one, such as 0.95."
        scale_free = len(free) == len(self.sizes) and not any(np.any(values.get(size.bounds[0])) for size in free)
        if (
            self.purpose == "electrolyser"
            and "electrolyser.kg_per_year" not in values
            and ("store" in self.parts or scale_free)
        ):
            yield "electrolyser.kg_per_year", "electrolyser.kg_per_year is missing, and sets the plant's scale. Add it."

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        if (
            "supply.load" in values
            and values["supply.load"].dtype.kind != "f"
            and (values["supply.load"] == VILLAGE).any()
        ):
            yield "the village load is synthetic: an invented shape."

    def details(self, values: Values) -> list[Detail]:
        hours, units = {"week_hour": np.arange(WEEK_HOURS)}, {"week_hour": "hour"}
        parts = {"hybrid_part": np.array([size.output for size in self.sizes], object)}
        return [
            Detail("cost_by_part", "{currency}/year", "Annualised cost of each part", parts),
            *system_details([*(f"source {label}" for label in self.made_of), *WEEK_FLOWS]),
            *[Detail("week_prices", "{currency}/kWh", "Prices in that week", hours, units)]
            * (self.purpose == "market"),
        ]

    def seconds(self, work: Work) -> float:
        sized = any(size.bounds[0] in work.values for size in self.sizes)
        runs = 3 + sized * _RUNS_TO_SIZE * (10 if self.purpose == "market" else 1) + min(work.rows - 1, _RUNS_FOR_DRAWS)
        return 2e-3 + work.cells * (1e-3 + runs * max(work.steps, 8760) * _SECONDS_PER_HOUR)

    def evaluate(self, case: Case) -> dict[str, Array]:
        return each_site(case, lambda site: evaluate_site(self, case, site))
