"""A quantity over all of an archive's files, and how some of its cells are read with each chunk touched once."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.failures import until_it_passes
from enersweep_catalog.series.reader import usual_step
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.gridded import containers
from enersweep_catalog.weather.gridded.grib import read_messages
from enersweep_catalog.weather.gridded.headers import naming_faults
from enersweep_catalog.weather.gridded.layers import GridFile, Layer, Timing
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.geography import coming_from
from enersweep_kernels.site_major import gather_cells

_VALUES_PER_READ = 2_000_000
_MOST_OPEN_FILES = 64


@dataclass(frozen=True, eq=False)
class Field:
    key: str
    mesh: str
    shape: tuple[int, int]
    times: Floats
    """Every stamp of its layers, rising."""
    timing: Timing
    components: tuple[tuple[Layer, ...], ...]
    """The layers of the quantity itself, or of the two components of a wind."""

    @cached_property
    def step(self) -> float:
        return usual_step(self.times) if self.times.size > 1 else self.timing.span or HOUR

    @cached_property
    def layers(self) -> list[Layer]:
        return [layer for layers in self.components for layer in layers]

    @cached_property
    def _spans(self) -> list[Floats]:
        return [np.array([(each.times.min(), each.times.max()) for each in part]).T for part in self.components]

    def between(self, start: float, last: float) -> "Field":
        components = []
        for layers, (firsts, lasts) in zip(self.components, self._spans, strict=True):
            near = np.flatnonzero((firsts <= last) & (lasts >= start))
            cut = (
                layers[n] if firsts[n] >= start and lasts[n] <= last else layers[n].between(start, last) for n in near
            )
            components.append(tuple(layer for layer in cut if layer.times.size))
        kept = slice(np.searchsorted(self.times, start), np.searchsorted(self.times, last, "right"))
        return replace(self, times=self.times[kept], components=tuple(components))


class Reader(ExitStack):
    """Reads fields from their files, which stay open until it is closed."""

    def __init__(self, keys: Collection[str] = ()) -> None:
        """`keys` are those that will be read, all at the same cells. A wind's speed and direction then share a read."""
        super().__init__()
        self._keys, self._directions = keys, dict[tuple[str, bytes], Hourly]()
        self._open: dict[GridFile, containers.Dataset] = {}

    def __call__(self, field: Field, cells: Integers) -> Hourly:
        """(cells, steps) values, NaN where there is none. Where files overlap, the later one counts."""
        direction = field.key.replace("wind_speed", "wind_direction"), field.times.tobytes()
        if field.key == direction[0] and direction in self._directions:
            return self._directions.pop(direction)
        series, boxes = [], dict[tuple[int, ...], list[Integers]]()
        for layers in field.components:
            series.append(np.full((cells.size, field.times.size), np.nan, np.float32))
            for layer in layers:
                if layer.chunk not in boxes:
                    boxes[layer.chunk] = _boxes(cells, field.shape, layer.chunk)
                remote = files.is_url(files.reachable(layer.file.location))
                with naming_faults(layer.file.name, remote=remote):
                    for rows in boxes[layer.chunk]:
                        gather = partial(self._gather, layer, field, cells, rows, series[-1])
                        until_it_passes(gather, files.read_may_pass) if remote else gather()
        if field.key.startswith("wind_direction"):
            return as_hourly(coming_from(*series) if len(series) == 2 else series[0] % 360)
        if len(series) == 2:
            if direction[0] in self._keys:
                self._directions[direction] = as_hourly(coming_from(*series))
            east, north = (np.square(each, out=each) for each in series)
            np.sqrt(np.add(east, north, out=east), out=east)
        return series[0]

    def _gather(self, layer: Layer, field: Field, cells: Integers, rows: Integers, out: Hourly) -> None:
        north, east = np.divmod(cells[rows], field.shape[1])
        box = slice(int(north.min()), int(north.max()) + 1), slice(int(east.min()), int(east.max()) + 1)
        width = box[1].stop - box[1].start
        places = (north - box[0].start) * width + east - box[1].start
        slots = np.searchsorted(field.times, layer.times).clip(max=field.times.size - 1)
        slots[field.times[slots] != layer.times] = -1
        fills = as_hourly([*layer.fills, np.nan, np.nan][:2])
        for steps in _windows(layer, (box[0].stop - box[0].start) * width):
            for maps in self._maps(layer, field.shape, steps, box):
                maps = as_hourly(maps).reshape(steps.stop - steps.start, -1)
                gather_cells(maps, places, rows, slots[steps], fills, float(layer.scale), float(layer.offset), out)

    def _maps(self, layer: Layer, shape: tuple[int, int], steps: slice, box: tuple[slice, ...]) -> Array:
        """(version, step, row, column) stored values. Each step of ERA5 is filled in one of its two versions."""
        if layer.messages is not None:
            return read_messages(layer.file, layer.messages[steps], shape, box)[None]
        if layer.file not in self._open:
            if len(self._open) >= _MOST_OPEN_FILES:
                self.close()
                self._open.clear()
            self._open[layer.file] = self.enter_context(containers.opened(layer.file))
        dataset, stored = self._open[layer.file], slice(layer.first + steps.start, layer.first + steps.stop)
        spans = {"t": stored, "y": box[0], "x": box[1], "1": slice(0, 1)}
        if "e" in layer.axes:
            spans["e"] = slice(0, dataset.variable(layer.name).shape[layer.axes.index("e")])
        values = dataset.read(layer.name, tuple(spans[letter] for letter in layer.axes))
        order = sorted(range(values.ndim), key=lambda axis: "e1tyx".index(layer.axes[axis]))
        return values.transpose(order).reshape(-1, *(span.stop - span.start for span in (steps, *box)))


def _windows(layer: Layer, cells: int) -> Iterator[slice]:
    """Runs of a layer's steps that are whole chunks, and small enough to read at once."""
    length = max(1, _VALUES_PER_READ // (cells * layer.chunk[0])) * layer.chunk[0]
    for start in range(-(layer.first % layer.chunk[0]), layer.times.size, length):
        yield slice(max(start, 0), min(start + length, layer.times.size))


def chunk_numbers(cells: Integers, shape: tuple[int, int], chunk: tuple[int, ...]) -> Integers:
    """Which chunk of a map holds each cell. `chunk` ends in its rows and columns."""
    north, east = np.divmod(cells, shape[1])
    return np.asarray(north // chunk[-2] * (shape[1] // chunk[-1] + 2) + east // chunk[-1])


def _boxes(cells: Integers, shape: tuple[int, int], chunk: tuple[int, int, int]) -> list[Integers]:
    """Groups of cells whose bounding box has no chunk that is not needed."""
    numbers, chunk_of_cell = np.unique(chunk_numbers(cells, shape, chunk), return_inverse=True)
    north, east = np.divmod(numbers, shape[1] // chunk[2] + 2)
    small = numbers.size * chunk[0] * chunk[1] * chunk[2] <= 4 * _VALUES_PER_READ
    if small and numbers.size == (np.ptp(north) + 1) * (np.ptp(east) + 1):
        return [np.arange(cells.size)]
    most = max(1, 4 * _VALUES_PER_READ // (chunk[0] * chunk[1] * chunk[2]))
    run = np.cumsum((np.diff(numbers, prepend=-2) != 1) | (east % most == 0))[chunk_of_cell]
    order = np.argsort(run, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(run[order])) + 1)
