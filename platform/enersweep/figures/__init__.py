"""Each figure of the report, as a function for notebooks.

    enersweep.figures.ranking(cube, "npv", stat="p90", price=0.1).show()

Each takes the cube and optionally an output, `stat`, `site`, `technology` and sweep values, and gives a Plotly
figure. Where the report has several of a kind, `number` picks one, from 0.
"""

import textwrap
from collections.abc import Callable
from typing import Any

from enersweep.figures import details, drivers, grid_mix, maps, options, plant
from enersweep.figures.style import Drawing, text
from enersweep.figures.view import View
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError

AT_A_SITE = "At one site"
SECTIONS: dict[str, list[Drawing]] = {
    "Where": [maps.winner_map, maps.value_map, maps.level_maps, maps.technology_maps, maps.yield_map, maps.size_maps],
    "The options": [options.ranking, options.chance_of_best],
    AT_A_SITE: [
        *(plant.sizes, options.distribution, options.sweep_curves, options.sweep_surface, plant.monthly_energy),
        *(details.losses, plant.cash_flow, details.cost_split, plant.typical_week, details.dispatch_week),
        *(details.scatter_diagram, details.rose, details.swarm_convergence),
    ],
    "Supply": [grid_mix.supply_curve],
    "The mix": [grid_mix.frontier, grid_mix.mix_shares, grid_mix.duration_curves],
    "Suitability": [details.suitability],
    "What drives it": [
        *(drivers.sensitivity_bars, maps.driver_map, drivers.tornado, drivers.spider),
        *(drivers.value_of_learning, drivers.convergence),
    ],
}


def _for_notebooks(drawing: Drawing) -> Callable[..., Any]:
    def draw(
        cube: StoredCube,
        output: str | None = None,
        *,
        stat: str = "mean",
        site: str | None = None,
        technology: str | None = None,
        number: int = 0,
        **sweeps: Any,
    ) -> Any:
        from plotly import graph_objects

        found = drawing(View(cube, output, stat=stat, site=site, technology=technology, sweeps=sweeps))
        if not 0 <= number < len(found):
            remedy = (
                f"Choose a number from 0 to {len(found) - 1}."
                if found
                else "Try another output or technology; its study may also lack the sweep or analysis behind it."
            )
            raise InputError(f"the cube gives {len(found)} {drawing.__name__} figures for this selection. {remedy}")
        chosen = found[number]
        caption = chosen["caption"] + " Synthetic weather." * bool(cube.attrs["synthetic_weather"])
        title = {
            "text": text(chosen["title"]),
            "subtitle": {"text": "<br>".join(map(text, textwrap.wrap(caption, 120)))},
            "y": 0.96,
        }
        room = {"title": title, "height": chosen["layout"]["height"] + 120, "margin": {"t": 134}, "template": "none"}
        return graph_objects.Figure(chosen["data"], chosen["layout"] | room)

    draw.__name__, draw.__doc__ = drawing.__name__, drawing.__doc__
    return draw


value_map = _for_notebooks(maps.value_map)
yield_map = _for_notebooks(maps.yield_map)
winner_map = _for_notebooks(maps.winner_map)
driver_map = _for_notebooks(maps.driver_map)
ranking = _for_notebooks(options.ranking)
chance_of_best = _for_notebooks(options.chance_of_best)
distribution = _for_notebooks(options.distribution)
sweep_curves = _for_notebooks(options.sweep_curves)
sweep_surface = _for_notebooks(options.sweep_surface)
supply_curve = _for_notebooks(grid_mix.supply_curve)
frontier = _for_notebooks(grid_mix.frontier)
mix_shares = _for_notebooks(grid_mix.mix_shares)
duration_curves = _for_notebooks(grid_mix.duration_curves)
suitability = _for_notebooks(details.suitability)
scatter_diagram = _for_notebooks(details.scatter_diagram)
losses = _for_notebooks(details.losses)
rose = _for_notebooks(details.rose)
cost_split = _for_notebooks(details.cost_split)
swarm_convergence = _for_notebooks(details.swarm_convergence)
dispatch_week = _for_notebooks(details.dispatch_week)
sensitivity_bars = _for_notebooks(drivers.sensitivity_bars)
tornado = _for_notebooks(drivers.tornado)
spider = _for_notebooks(drivers.spider)
value_of_learning = _for_notebooks(drivers.value_of_learning)
convergence = _for_notebooks(drivers.convergence)
technology_maps = _for_notebooks(maps.technology_maps)
level_maps = _for_notebooks(maps.level_maps)
size_maps = _for_notebooks(maps.size_maps)
monthly_energy = _for_notebooks(plant.monthly_energy)
cash_flow = _for_notebooks(plant.cash_flow)
sizes = _for_notebooks(plant.sizes)
typical_week = _for_notebooks(plant.typical_week)
