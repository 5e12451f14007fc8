"""What can be seen to be wrong with a microgrid before any work."""

from collections.abc import Collection, Iterator

import numpy as np

from enersweep_catalog.errors import listed
from enersweep_catalog.loads.load import VILLAGE
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.outputs import LIMITS, MEASURES, RENEWABLES, SIZE_NAMES
from enersweep_catalog.models.microgrid.parameters import COSTS, LOAD_READING
from enersweep_catalog.models.microgrid.sizing import free_sizes
from enersweep_catalog.models.microgrid.supply import can_have
from enersweep_kernels.arrays import in_common_shape

_COMPONENT_SIZES = {size.partition("_")[0]: size for size in SIZE_NAMES}
_AT_MOST = (
    *((f"{size}.optimize.0", f"{size}.optimize.1") for size in SIZE_NAMES),
    *((f"constraints.{measure.name}.min", f"constraints.{measure.name}.max") for measure in MEASURES),
    ("neap_current", "spring_current"),
)
_BELOW = (
    ("battery_min_charge", "battery_max_charge"),
    *((f"{source}_cut_in", f"{source}_rated_speed") for source in ("wind", "tidal")),
    *((f"{source}_rated_speed", f"{source}_cut_out") for source in ("wind", "tidal")),
)
# As for a parameter's own range, a rare stray draw is no reason to refuse a study.
_MOST_STRAYS = 0.001


def problems(values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
    for size in SIZE_NAMES:
        ends = [name for name in (f"{size}.optimize.0", f"{size}.optimize.1") if name in values]
        if len(ends) == 1:
            yield ends[0], "optimize needs both bounds. Write {optimize: [low, high]}."
    for lower, upper in (*_AT_MOST, *_BELOW):
        if lower in values and upper in values:
            strict = (lower, upper) in _BELOW
            low, high = in_common_shape(values[lower], values[upper])
            wrong = low >= high if strict else low > high
            if wrong.mean(axis=-1).max() > _MOST_STRAYS:
                relation = "be below" if strict else "not exceed"
                found = f"{lower} ({low[wrong][0]:g}) must {relation} {upper} ({high[wrong][0]:g})"
                yield lower if lower in given else upper, f"{found}. Change one of them."
    if len({name.partition(".")[0] for name in given} & {"pv_kw", "pv_area"}) > 1:
        yield "pv_kw", "cannot be given with pv_area. Keep one of the two."
    if "neap_current" in values and "spring_current" not in values:
        yield "neap_current", "needs spring_current. Give both, or neither to use the site's currents."
    if "share_of_years" in values and not LIMITS.keys() & values.keys():
        yield "share_of_years", "needs limits to meet. Add some, such as constraints: {lpsp: {max: 0.05}}."
    for choice in LOAD_READING:
        if choice.name in values and np.unique(values[choice.name]).size > 1:
            yield choice.name, "cannot vary. Vary load instead, where file.csv#name picks a column."
    if np.ptp(values["swarm.iterations"]):
        yield "swarm.iterations", "cannot vary, as it sets the history's length. Give each count a technology."
    if not any(name.partition(".")[0] in (*SIZE_NAMES, "pv_kw") for name in given):
        yield "", f"a microgrid needs a size. Give one or more of {', '.join(SIZE_NAMES)}."


def warnings(values: Values, given: Collection[str], currency: str) -> Iterator[str]:
    if (np.char.lower(values["load"]) == VILLAGE).any():
        yield "the village load is synthetic: an invented shape, with the peak and energy of Kharrich et al. (2019)."
    if "spring_current" in values and can_have(values, "tidal_area"):
        yield "the tidal current is a synthetic stand-in, made from spring_current and neap_current."
    if free_sizes(values) and not LIMITS.keys() & values.keys():
        yield "without constraints, unserved load costs nothing. Add some, such as constraints: {lpsp: {max: 0.05}}."
    built = {part for part, size in _COMPONENT_SIZES.items() if can_have(values, size)}
    built |= {"fuel"} if "diesel" in built else set()
    built |= {"inverter"} if built & {*RENEWABLES, "battery"} else set()
    prices = [item.name for item in COSTS if "{currency}" in item.unit and item.name.partition("_")[0] in built]
    if currency.upper() not in ("USD", "$", "US$") and (
        usual := [name for name in prices if not {name, f"{name}_per_kw"} & set(given)]
    ):
        yield f"the default costs are in USD, not {currency}. Set currency: USD, or give {listed(usual, 20)}."
