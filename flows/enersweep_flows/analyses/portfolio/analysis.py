"""Runs a task for each combination and each cell of the sweeps, and gathers them into the cube's groups."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.errors import InputError, listed, readable_size
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.analyses.analysis import Analysis, Context
from enersweep_flows.analyses.placing import at_cell
from enersweep_flows.analyses.portfolio.settings import PortfolioSettings
from enersweep_flows.analyses.portfolio.setup import brief_of, zones_before
from enersweep_flows.analyses.portfolio.task import Job, Solved, Task, solve_task
from enersweep_flows.analyses.portfolio.variables import BANDS, BETTER, COST_LIMITS, FIELDS, RANKS
from enersweep_flows.analyses.zones.analysis import MAX_BYTES, Axis, with_axes
from enersweep_flows.products.product import labels
from enersweep_kernels.arrays import Floats
from enersweep_kernels.portfolio.load_reduction import duration_curve
from enersweep_kernels.portfolio.problem import STRATEGIES

if TYPE_CHECKING:
    import xarray


class Portfolio(Analysis):
    name = "portfolio"
    description = "Mixes of zones and technologies with the least variance for their penetration, within a budget"
    settings_type = PortfolioSettings

    def __init__(self, settings: PortfolioSettings, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        self.study = study = loaded.study
        self.brief = brief = brief_of(settings, zones_before(settings.zones, self.group, loaded), loaded)
        self.axes: dict[str, Axis] = {
            "combination": (labels(*brief.combinations), "1", "Set of technologies"),
            "zone": (labels(*brief.zones), "1", "Zone"),
            "strategy": (labels(*STRATEGIES), "1", "Which covariances the choice heeds"),
            "cost_limit": (labels(*COST_LIMITS), "1", "Whether the budget applies"),
            "point": (np.arange(brief.points), "1", "Place along the frontier"),
            "mix": (labels(*brief.mixes), "1", "Named mix"),
            "band": (labels(*BANDS), "1", "Load band"),
            "rank": (RANKS, "h/year", "Hours with at least this load"),
            "held_out": (labels(*brief.folds), "1", "Weather years held out"),
        }
        self.names = [*self.axes, "load", *(name for fields in FIELDS.values() for name in fields)]
        sizes = {dim: len(values) for dim, (values, _, _) in self.axes.items()} | {"technology": len(study.labels)}
        self.shapes = {
            (group, name): (len(brief.combinations), *study.sweep_shape, *(sizes[dim] for dim in field.dims))
            for group, fields in FIELDS.items()
            for name, field in fields.items()
        }
        if (size := 8 * sum(map(math.prod, self.shapes.values()))) > MAX_BYTES:
            raise InputError(
                f"its results need {readable_size(size)}, and the limit is {readable_size(MAX_BYTES)}. "
                "Use fewer sweep values, combinations or points."
            )

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        job, combinations = Job(context.cube.location, self.settings.zones, self.brief), list(self.brief.combinations)
        tasks = [Task(name, cell) for name in combinations for cell in np.ndindex(self.study.sweep_shape)]
        self._check_zones(job)
        arrays = {key: np.full(shape, np.nan) for key, shape in self.shapes.items()}
        troubles = {}
        for solved in context.executor.map(solve_task, job, tasks):
            here = (combinations.index(solved.task.combination), *solved.task.cell)
            for group, place, figures in solved.values:
                for name, values in figures.items():
                    arrays[group, name][*here, *place] = values
            troubles[solved.task] = Solved(solved.task, [], solved.unreachable, solved.unconverged)
        context.notes += self._notes([troubles[task] for task in tasks])
        groups = {
            group: self._dataset(context, group, arrays) for group in FIELDS if group != "holdout" or self.brief.folds
        }
        load = duration_curve(job.demand)[RANKS - 1]
        groups["mixes"]["load"] = ("rank", load, {"units": "kW", "long_name": "Load duration curve"})
        return {f"{self.group}/{group}".rstrip("/"): dataset for group, dataset in groups.items()}

    def _check_zones(self, job: Job) -> None:
        try:
            yearly_cost = job.store.array(f"{job.group}/yearly_cost")[...]
        except FileNotFoundError:
            raise InputError(f"has no series to mix, because {job.group} failed.") from None
        brief = self.brief
        used = np.any([brief.fleet > 0, *brief.combinations.values()], axis=0)
        free = (np.isnan(brief.cost) & (yearly_cost <= 0)).reshape(*used.shape, -1).any(axis=-1) & used
        if free.any() and not np.isinf(brief.budget).all():
            names = listed(np.array(self.study.labels)[free.any(axis=0)])
            raise InputError(f"{names} costs nothing, so no budget can limit it. Give it a cost_per_kw above 0.")

    def _notes(self, outcomes: Sequence[Solved]) -> Iterator[str]:
        """Raises `InputError` for a penetration that was asked for and is out of reach everywhere."""

        def place(solved: Solved) -> str:
            return solved.task.combination + at_cell(self.study.sweeps, solved.task.cell)

        for mix in self.brief.mixes:
            missed = [solved for solved in outcomes if mix in solved.unreachable]
            highest = max((solved.unreachable[mix] for solved in missed), default=0)
            if len(missed) == len(outcomes) and mix in self.settings.penetrations:
                raise InputError(
                    f"a penetration of {self.brief.penetrations[mix]:g} is out of reach: the highest reachable is "
                    f"{highest:.4g}. Ask for less, or raise the budget or limits_kw."
                )
            if missed and math.isfinite(highest):
                reach = listed([f"{solved.unreachable[mix]:.4g} for {place(solved)}" for solved in missed])
                yield f"The mix {mix} is empty where it is out of reach. The highest reachable penetration is {reach}."
        if failed := [solved for solved in outcomes if solved.unconverged]:
            count = sum(len(solved.unconverged) for solved in failed)
            yield (
                f"The solver did not converge on {count:,} mixes of {listed(map(place, failed))}, which are left "
                f"empty. On the first, {failed[0].unconverged[0]}."
            )

    def _dataset(self, context: Context, group: str, arrays: dict[tuple[str, str], Floats]) -> "xarray.Dataset":
        lead, currency = ("combination", *self.study.sweeps), self.study.currency
        variables = {
            name: ((*lead, *dims), arrays[group, name], unit.format(currency=currency), long_name)
            for name, (dims, unit, long_name) in FIELDS[group].items()
        }
        dataset = with_axes(context.cube, variables, self.axes).assign_attrs(analysis=self.name)
        for name in BETTER.keys() & variables.keys():
            dataset[name].attrs["better"] = BETTER[name]
        return dataset
