"""What a file's header says: which variables it holds, for which cells and times, and how they are stored."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.gridded.mesh import Mesh
from enersweep_catalog.weather.gridded.vocabulary import TOWARDS
from enersweep_catalog.weather.quantities import RADIATION, in_fixed_unit, is_unit
from enersweep_catalog.weather.record import Stamp
from enersweep_kernels.arrays import Floats, Integers

Container = Literal["hdf5", "classic", "zarr", "grib"]


class GridFile(NamedTuple):
    location: str
    container: Container
    packing: Literal["", "zip", "gzip"] = ""
    member: str = ""
    digest: str = ""
    """Changes when the content does."""
    stamp: str = ""
    """A quicker sign of a change: its size and dates."""
    content: bytes | None = None
    """Of a small file that is already in memory."""

    @property
    def name(self) -> str:
        return files.shown(self.location) + f" ({self.member})" * bool(self.member)


class Timing(NamedTuple):
    """As in `Series`."""

    stamp: Stamp = "instant"
    span: float | None = None
    offset: float = 0
    sums: bool = False
    """Energy since the last hour, as in ERA5, or since midnight, as in ERA5-Land. It is read as Wh/m2."""


@dataclass(frozen=True, eq=False)
class Layer:
    """One variable in one file."""

    file: GridFile
    name: str
    key: str
    product: str
    mesh: str
    times: Floats
    """Seconds since 1970 UTC."""
    axes: str
    """A letter for each stored dimension: `t`ime, `y`, `x`, `e` for ERA5's final and preliminary data, or `1`."""
    chunk: tuple[int, int, int]
    """The steps, rows and columns that are stored, and so must be read, together."""
    deflated: bool = False
    scale: float = 1
    offset: float = 0
    """A stored value times `scale`, plus this, is in the quantity's fixed unit."""
    fills: tuple[float, ...] = ()
    timing: Timing = field(default_factory=Timing)
    height: float = 0
    """Metres, of a pressure that is not the surface's."""
    first: int = 0
    """The stored step that `times` starts at."""
    messages: Integers | None = None
    """In GRIB: each step's place and length in bytes."""

    def between(self, start: float, last: float) -> "Layer":
        """The steps from the first to the last that lie in this span. There may be none."""
        inside = np.flatnonzero((self.times >= start) & (self.times <= last))
        kept = slice(int(inside[0]), int(inside[-1]) + 1) if inside.size else slice(0, 0)
        messages = None if self.messages is None else self.messages[kept]
        return replace(self, times=self.times[kept], first=self.first + kept.start, messages=messages)

    def in_unit(self, unit: str, usual: str) -> "Layer":
        """The layer with its stored values, which are in `unit`, converted as they are read."""
        if usual == TOWARDS:  # atlite labels it with the unit of the wind's components
            return replace(self, scale=math.degrees(self.scale), offset=math.degrees(self.offset) + 180)
        quantity = "wind_speed" if self.key.startswith(("u@", "v@")) else self.key
        # Ratios and directions have many spellings, and only one unit in use.
        unit = usual if not unit or (usual in ("1", "°") and not is_unit(quantity, unit)) else unit
        zero, one = in_fixed_unit(quantity, np.array([0.0, 1.0]), unit, HOUR)
        sums = self.key in RADIATION and unit.lower().startswith("j")
        timing = Timing("end", HOUR, sums=True) if sums else self.timing
        return replace(self, scale=self.scale * (one - zero), offset=self.offset * (one - zero) + zero, timing=timing)


@dataclass
class Header:
    layers: list[Layer] = field(default_factory=list)
    meshes: dict[str, Mesh] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)
    """All of them, used or not."""

    def add(self, other: "Header") -> None:
        self.layers += other.layers
        self.variables = list(dict.fromkeys([*self.variables, *other.variables]))
        for name, mesh in other.meshes.items():
            if name not in self.meshes or (mesh.facts and not self.meshes[name].facts):
                self.meshes[name] = mesh
