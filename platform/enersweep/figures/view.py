"""What a figure shows of a cube: one output and statistic, around one site, technology and set of sweep values."""

import re
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from enersweep.figures.words import in_words, joined, long_name, sweep_name, unit_text
from enersweep.places import buildable
from enersweep.queries.selection import position_of
from enersweep.queries.variables import find_variable, loaded, statistic_of
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_kernels.arrays import Array, Flags, Floats, Integers

_VALUES_PER_READ = 2_000_000
_SITES_PROBED = 300
TIE = 1e-6
"""Values that differ by less than this share are told as the same."""
_DESIGN = (
    *("tilt", "azimuth", "ground_cover", "dc_ac_ratio", "hub_height", "specific_power", "spacing"),
    *("solar_multiple", "storage_hours", "battery.kwh", "battery.kw", "electrolyser.kw", "store.kg"),
)
_USUAL_SCENARIO = r"(?i)base(line|.?case)?|reference|central|default|mid(dle)?|medium|bau"
_MICROGRID_SIZES = ("pv_kw", "pv_area", "wind_area", "tidal_area", "biomass_tonnes", "diesel_kw", "battery_kwh")


def _without_columns(variable: Any) -> Any:
    """Else each look at a cell would read the whole site table again."""
    described = (name for name, item in variable.coords.items() if item.dims in (("site",), ("technology",)))
    return variable.drop_vars([name for name in described if name not in variable.dims])


class View:
    """Whatever is not chosen is taken from the best option.

    A sweep whose best value lies at the same end everywhere, as a discount rate's does, is a scenario and not a
    choice: it is held at its middle value. Named scenarios are held at the one called base or the like, or else the
    middle one. Along the others, each site and technology takes its own best value.
    """

    def __init__(
        self,
        cube: StoredCube,
        output: str | None = None,
        *,
        stat: str = "mean",
        site: str | None = None,
        technology: str | None = None,
        sweeps: Mapping[str, Any] | None = None,
    ) -> None:
        self.cube, self.stat, self.root = cube, stat.lower(), cube.root
        self.output = output or cube.objective
        mean = find_variable(cube, self.output)
        if mean.attrs["group"]:
            raise InputError(
                f"figures show a model's output, not {quoted(output)}. Choose one such as {cube.objective}."
            )
        self.variable = _without_columns(statistic_of(cube, mean, stat))
        self.sweeps = [str(dim) for dim in mean.dims[2:]]
        self.sign = 1 if self.variable.attrs.get("better") == "lower" else -1
        self.sites, self.technologies = self.root["site"].to_numpy(), self.root["technology"].to_numpy().tolist()
        self._site = None if site is None else position_of(self.root, "site", site)
        self.only = None if technology is None else position_of(self.root, "technology", technology)
        for name in (sweeps or {}).keys() - set(self.sweeps):
            raise InputError(f"no sweep {quoted(name)}. {suggest(name, self.sweeps)}")
        self.held = {name: position_of(self.root, name, value) for name, value in (sweeps or {}).items()}
        self.names, self.label = list(map(in_words, self.technologies)), long_name(mean)
        self.idle: set[str] = set()
        """The sweeps that do not change the output."""
        self.held |= self._scenarios()
        self.free = [name for name in self.sweeps if name not in self.held]

    @cached_property
    def _sizing(self) -> set[str]:
        """The sweeps that set a plant's design or a part's size. They are choices, even where an end is best."""
        own = (item for each in self.cube.study["technologies"].values() for item in each.items())
        return {str(value) for key, value in own if key in (*_DESIGN, *_MICROGRID_SIZES) or key.startswith("sources.")}

    def _scenarios(self) -> dict[str, int]:
        open_sweeps = [name for name in self.sweeps if name not in self.held]
        if not open_sweeps:
            return {}
        count = min(_SITES_PROBED, max(1, _VALUES_PER_READ * len(self.sites) // self.variable.size))
        costs = self.sign * self._on_target({**self.held, "site": slice(count)}).to_numpy()
        found = {}
        for axis, name in enumerate(open_sweeps, 2):
            labels = self.root[name].to_numpy()
            ordered = costs.take(labels.argsort(), axis)
            steps, noise = np.diff(ordered, axis=axis), TIE * np.abs(np.delete(ordered, 0, axis))
            rises, falls, gaps = (
                (steps > noise).any(),
                (steps < -noise).any(),
                np.diff(np.isnan(ordered), axis=axis).any(),
            )
            if not (rises or falls or gaps):
                self.idle.add(name)
            if name in self.idle or (labels.dtype.kind in "fi" and not (rises and falls) and name not in self._sizing):
                found[name] = int(labels.argsort()[(len(labels) - 1) // 2])
            elif labels.dtype.kind not in "fi" and isinstance(self.cube.study["sweep"][name], dict):
                usual = (n for n, each in enumerate(labels.tolist()) if re.fullmatch(_USUAL_SCENARIO, each))
                found[name] = next(usual, (len(labels) - 1) // 2)
        return found

    def _on_target(self, where: Mapping[str, Any]) -> Any:
        """The values at these positions, empty where a design misses its target."""
        values = loaded(self.variable.isel(where))
        return values.copy(data=np.where(self.cube.misses_target(self.output, where), np.nan, values.to_numpy()))

    @cached_property
    def _best(self) -> tuple[Floats, Integers]:
        variable, values, picks = self.variable.isel(self.held), [], []
        step = max(1, _VALUES_PER_READ * len(self.sites) // variable.size)
        for start in range(0, len(self.sites), step):
            slab = self._on_target({**self.held, "site": slice(start, start + step)}).to_numpy()
            slab = slab.reshape(*slab.shape[:2], -1)
            picks.append(np.nan_to_num(self.sign * slab, nan=np.inf).argmin(axis=2))
            values.append(np.take_along_axis(slab, picks[-1][..., None], 2)[..., 0])
        return np.concatenate(values), np.concatenate(picks)

    @property
    def values(self) -> Floats:
        """(site, technology)."""
        return self._best[0]

    @cached_property
    def costs(self) -> Floats:
        """`values` turned so that lower is better, and infinite where a cell is empty or not chosen."""
        costs = np.nan_to_num(self.sign * self.values, nan=np.inf, posinf=np.inf)
        shown = self.cube.ranked(self.output) if self.only is None else np.arange(costs.shape[1]) == self.only
        return np.where(shown, costs, np.inf)

    @cached_property
    def rivals(self) -> list[int]:
        """The technologies that are ranked."""
        return np.flatnonzero(np.isfinite(self.costs).any(axis=0)).tolist()

    @cached_property
    def tied(self) -> Flags:
        """The sites whose two best technologies are as good as each other."""
        best = np.sort(self.costs, axis=1)[:, :2]
        return np.asarray((best.shape[1] > 1) & np.isfinite(best[:, -1]) & np.isclose(best[:, 0], best[:, -1], TIE, 0))

    @cached_property
    def buildable(self) -> Flags:
        return buildable(self.cube)

    @cached_property
    def _ranked_costs(self) -> Floats:
        return np.where(self.buildable[:, None], self.costs, np.inf)

    @cached_property
    def winners(self) -> Integers:
        """Each site's best technology."""
        return np.asarray(self.costs.argmin(axis=1)) if self.only is None else np.full(len(self.sites), self.only)

    @cached_property
    def _best_site(self) -> int:
        return int(self._ranked_costs.min(axis=1).argmin())

    @property
    def site(self) -> int:
        return self._best_site if self._site is None else self._site

    @property
    def technology(self) -> int:
        return int(self.winners[self.site])

    def ranked(self, count: int, *, per_site: int) -> list[tuple[int, int]]:
        """The best (site, technology) pairs."""
        own = self.costs.argsort(axis=1, kind="stable")[:, :per_site]
        costs = np.take_along_axis(self._ranked_costs, own, 1).ravel()
        order = [index for index in costs.argsort(kind="stable")[:count].tolist() if np.isfinite(costs[index])]
        return [(index // own.shape[1], int(own.item(index))) for index in order]

    def cell(self, site: int | None = None, technology: int | None = None) -> dict[str, int]:
        """A cell's position along every dimension; the view's own by default."""
        site, technology = self.site if site is None else site, self.technology if technology is None else technology
        own = np.unravel_index(self._best[1][site, technology], [self.root.sizes[name] for name in self.free])
        return {"site": site, "technology": technology, **self.held, **dict(zip(self.free, map(int, own), strict=True))}

    def at(
        self, variable: Any, site: int | None = None, technology: int | None = None, *, keep: Sequence[str] = ()
    ) -> Any:
        """A variable in one cell, with whatever further dimensions it has."""
        cell = self.cell(site, technology)
        place = {dim: index for dim, index in cell.items() if dim in variable.dims and dim not in keep}
        return loaded(_without_columns(variable).isel(place))

    def of_options(self, variable: Any) -> Array:
        """(site, technology, ...) values of a variable, each at its own best sweep values."""
        variable, parts = _without_columns(variable).isel(self.held), []
        step = max(1, _VALUES_PER_READ * len(self.sites) // variable.size)
        for start in range(0, len(self.sites), step):
            slab = loaded(variable.isel(site=slice(start, start + step))).to_numpy()
            slab = slab.reshape(*slab.shape[:2], -1, *slab.shape[2 + len(self.free) :])
            parts.append(slab[*np.indices(slab.shape[:2]), self._best[1][start : start + step]])
        return np.concatenate(parts)

    def of_winners(self, variable: Any) -> Array:
        """(site, ...) values of a variable, in each site's best cell."""
        return self.of_options(variable)[np.arange(len(self.sites)), self.winners]

    def statistic(self, stat: str, output: str | None = None) -> Any:
        return statistic_of(self.cube, find_variable(self.cube, output or self.output), stat)

    def at_site(self, site: int) -> "View":
        """The same view around another site. What was read is shared."""
        other = copy(self)
        other._site = site
        return other

    def written(self, technology: int | None = None) -> dict[str, Any]:
        """A technology's parameters as the study has them."""
        return dict(
            self.cube.study["technologies"][self.technologies[self.technology if technology is None else technology]]
        )

    def size_outputs(self, technology: int | None = None) -> list[str]:
        """The stored outputs that are the sizes of a hybrid's or a microgrid's parts, whether it built them or not."""
        own = self.written(technology)
        if own["model"] == "microgrid":
            given = [name for name in _MICROGRID_SIZES if own.get(name) or f"{name}.optimize.1" in own]
            return [name for name in given if name in self.root]
        details = self.group(f"details/{self.technologies[self.technology if technology is None else technology]}")
        parts = details["hybrid_part"].to_numpy().tolist() if details is not None and "hybrid_part" in details else []
        return [name for name in parts if name in self.root]

    def group(self, name: str) -> Any:
        """A group's dataset, or None."""
        return self.cube.group(name) if name in self.cube.groups else None

    def groups_with(self, *variables: str) -> list[str]:
        return [name for name in self.cube.groups if all(f"{name}/{each}" in self.cube.nodes for each in variables)]

    @property
    def uncertain(self) -> bool:
        return bool(self.cube.study["sampling"]["draws"] > 1)

    @property
    def is_money(self) -> bool:
        return self.cube.attrs["currency"] in self.variable.attrs["units"] or self.output in ("irr", "payback")

    @property
    def priced_by_margin(self) -> bool:
        """Whether the output is a return on a price that is itself a margin on the cost."""
        return self.output in ("npv", "irr", "payback", "min_dscr") and "price_margin" in self.written()

    @property
    def is_about_a_mix(self) -> bool:
        """Without costs, ranking a portfolio's ingredients against each other says nothing."""
        return self.output == "capacity_factor" and bool(self.groups_with("mean_risk_ratio"))

    @property
    def placed(self) -> bool:
        return int(np.isfinite(self.root["latitude"].to_numpy()).sum()) > 1

    def sweep_text(self, cell: Mapping[str, int], names: Sequence[str]) -> str:
        parts = []
        for name in names:
            label, (words, unit) = self.root[name].to_numpy()[cell[name]], sweep_name(self.root[name])
            if isinstance(label, str):
                parts.append(f"{words} {in_words(label)}")
            elif unit == "1/year":
                parts.append(f"{words} {100 * label:.6g} % a year")
            else:
                parts.append(f"{words} {label:,.10g}{unit_text(unit)}".removeprefix("years " * (unit == "year")))
        return joined(parts) if parts else ""

    def deciding(self, site: int | None = None, technology: int | None = None) -> list[str]:
        """The free sweeps that matter to an option. Along the others, its best value is a tie."""
        cell = self.cell(site, technology)
        along = {name: self._on_target(cell | {name: slice(None)}).to_numpy() for name in self.free}
        return [name for name, values in along.items() if not np.allclose(values, values[0], TIE, 0)]

    def winners_along(self, sweep: str) -> Integers:
        """The best technology at the view's site, for each value of a held sweep; -1 where none has a value."""
        others = {name: index for name, index in self.held.items() if name != sweep}
        own = self._on_target({"site": self.site, **others}).transpose(sweep, "technology", ...).to_numpy()
        costs = np.nan_to_num(self.sign * own, nan=np.inf).reshape(*own.shape[:2], -1).min(axis=2)
        costs[:, ~np.array(self.cube.ranked(self.output))] = np.inf
        equal = np.isclose(costs[:, self.technology], costs.min(axis=1), TIE, 0)
        return np.where(np.isfinite(costs.min(axis=1)), np.where(equal, self.technology, costs.argmin(axis=1)), -1)

    @cached_property
    def regions(self) -> Array | None:
        """Each site's, in a country's grid or a table that has them."""
        regions = self.root["site_region"].to_numpy() if "site_region" in self.root.coords else None
        return regions if regions is not None and regions.dtype.kind in "OUT" and len(set(regions)) > 1 else None

    def site_text(self, site: int | None = None) -> str:
        """A cell is named by its place, which says little without its region."""
        site = self.site if site is None else site
        gridded = self.regions is not None and "site_country" in self.root.coords
        return str(self.sites[site]) + (f" ({self.regions[site]})" if gridded and self.regions is not None else "")

    def option_text(self, site: int | None = None, technology: int | None = None) -> str:
        cell = self.cell(site, technology)
        chosen = self.sweep_text(cell, self.deciding(site, technology))
        return f"{self.names[cell['technology']]} at {self.site_text(cell['site'])}" + f" with {chosen}" * bool(chosen)

    @property
    def held_at(self) -> str:
        """The values of the held sweeps that matter, as a phrase."""
        varied = [name for name in self.held if self.root.sizes[name] > 1 and name not in self.idle]
        return self.sweep_text(self.held, varied)

    @property
    def held_text(self) -> str:
        return f"At {self.held_at}." if self.held_at else ""
