"""Joins neighbouring blocks into one task, so that the few new sites of each are evaluated as one batch."""

import math
from collections.abc import Iterator

import numpy as np

from enersweep_flows.plan import Plan
from enersweep_flows.tiling import Block, Tiling
from enersweep_kernels.arrays import Flags

_FEWEST_TASKS = 8
_BYTES_PER_TASK = 32e6


def block_groups(plan: Plan, new: Flags) -> list[range]:
    """The numbers of each task's blocks, which share their sweep values. `new` marks the sites to compute.

    A group has about as many new sites as a block has sites. Like the cut, it does not depend on the machine.
    """
    tiling, sweep_tiles = plan.tiling, math.prod(plan.tiling.counts[1:])
    most = min(int(_BYTES_PER_TASK * plan.blocks / plan.disk_bytes), math.ceil(plan.blocks / _FEWEST_TASKS))
    # Such sites are read one by one anyway, and a block's notes must be of its own files, which can change.
    if plan.study.weather.site_files(plan.study.sites):
        most = 1
    counts = np.add.reduceat(new.astype(int), np.arange(0, new.size, tiling.tile[0])).tolist()
    return [
        range(first * sweep_tiles + place, end * sweep_tiles, sweep_tiles)
        for first, end in _runs(counts, tiling.tile[0], most)
        for place in range(sweep_tiles)
    ]


def _runs(counts: list[int], largest_sum: int, longest: int) -> Iterator[tuple[int, int]]:
    first, total = 0, 0
    for at, count in enumerate(counts):
        if at > first and (total + count > largest_sum or at - first >= longest):
            yield first, at
            first, total = at, 0
        total += count
    yield first, len(counts)


def spanning(tiling: Tiling, group: range) -> Block:
    """A group as one block, with the number of its first."""
    first, last = tiling.block(group[0]), tiling.block(group[-1])
    return first._replace(sites=slice(first.sites.start, last.sites.stop))
