"""Inputs that are drawn anew at each site. Every site gets the same values, in an order of its own."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from enersweep_catalog.sites import Sites
from enersweep_kernels.arrays import Floats, Hourly, Integers
from enersweep_kernels.geography import unit_vectors
from enersweep_kernels.uncertainty.site_fields import draw_waves, field_values


@dataclass(frozen=True)
class Worlds:
    """Some draws, each of which is one random field over all sites."""

    values: Floats
    edges: Integers
    """Values change places only between two edges, so that replicates stay independent."""
    correlation_km: float
    seed: int

    @cached_property
    def _waves(self) -> Hourly:
        return draw_waves(np.random.default_rng(self.seed), self.values.size, self.correlation_km)

    @cached_property
    def _rising(self) -> list[Floats]:
        return [np.sort(self.values[start:end]) for start, end in pairwise(self.edges)]

    def at(self, sites: Sites) -> Floats:
        """(site, draw). A site without a place draws by its name."""
        placed = ~np.isnan(sites.latitude + sites.longitude) & (self.correlation_km > 0)
        field = np.empty((len(sites), self.values.size))
        if placed.any():
            field[placed] = field_values(self._waves, unit_vectors(sites.latitude[placed], sites.longitude[placed]))
        for row in np.flatnonzero(~placed):
            field[row] = np.random.default_rng([self.seed, zlib.crc32(sites.names[row].encode())]).random(
                field.shape[1]
            )
        for (start, end), rising in zip(pairwise(self.edges), self._rising, strict=True):
            np.put_along_axis(field[:, start:end], field[:, start:end].argsort(axis=1), rising, axis=1)
        return field


@dataclass(frozen=True)
class SiteDraws:
    """A design's row is one level at every site, which is all that a site's own indices need. Where sites are added
    up, it picks one of a pool of worlds."""

    rows: Floats
    """The values of all rows, were there one site."""
    draws: Worlds
    pool: Worlds
    picks: Sequence[tuple[slice, Integers]]

    def at(self, sites: Sites) -> Floats:
        """(site, row)."""
        values = self.draws.at(sites)
        if self.rows.size == values.shape[1]:
            return values
        values = np.hstack([values, np.tile(self.rows[values.shape[1] :], (len(sites), 1))])
        pool = self.pool.at(sites) if self.picks else values
        for rows, picked in self.picks:
            values[:, rows] = pool[:, picked]
        return values
