"""The ground under a map: coasts, borders, regions and a few towns, from the built-in data."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep.figures.style import Figure, text
from enersweep_catalog.world.countries import countries, towns
from enersweep_kernels.arrays import Floats

SEA, _LAND = "#e4eef5", "#f6f4ee"
_POINTS_ACROSS, _TOWNS = 500, 7
_WIDEST_WITH_REGIONS = 40  # degrees
_FAR_APART, _MANY_SITES, _MAIN_SHARE = 12, 100, 0.6


class Frame(NamedTuple):
    """Degrees. It may run past 180 E."""

    west: float
    south: float
    east: float
    north: float

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is than one of longitude."""
        return float(1 / max(np.cos(np.radians((self.south + self.north) / 2)), 0.2))

    @property
    def span(self) -> float:
        return max(self.north - self.south, (self.east - self.west) / self.stretch)

    def holds(self, latitude: Floats | float, longitude: Floats | float) -> Any:
        return (latitude >= self.south) & (latitude <= self.north) & (longitude >= self.west) & (longitude <= self.east)


def frame_of(latitude: Floats, longitude: Floats, cell: float) -> Frame:
    """Around the sites, or their main body where a few, such as a country's islands, lie far off."""
    kept = np.isfinite(latitude + longitude)
    for degrees in (longitude, latitude) if kept.sum() > _MANY_SITES else ():
        ordered = np.sort(degrees[kept])
        main = max(np.split(ordered, np.flatnonzero(np.diff(ordered) > _FAR_APART) + 1), key=len)
        if main.size >= _MAIN_SHARE * ordered.size:
            kept &= (degrees >= main[0]) & (degrees <= main[-1])
    tight = Frame(longitude[kept].min(), latitude[kept].min(), longitude[kept].max(), latitude[kept].max())
    margin = max(tight.span * (0.04 if cell else 0.14), cell or 0.4)
    # Neither side is left under two thirds of the other.
    rise = margin + max(2 * tight.span / 3 - (tight.north - tight.south), 0) / 2
    run = (margin + max(tight.span - (tight.east - tight.west) / tight.stretch, 0) / 3) * tight.stretch
    edges = tight.west - run, max(tight.south - rise, -90), tight.east + run, min(tight.north + rise, 90)
    return Frame(*(round(float(edge), 3) for edge in edges))


class Ground(NamedTuple):
    land: Figure
    """A shape, to lie under the data."""
    lines: list[Figure]
    towns: list[Figure]
    """Annotations."""


def _rings(shapes: list[Any], frame: Frame) -> list[Floats]:
    import shapely

    parts = shapely.get_parts(shapely.simplify(np.array(shapes, object), frame.span / _POINTS_ACROSS))
    lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
    digits = int(np.ceil(-np.log10(frame.span / _POINTS_ACROSS / 3)))
    return [shapely.get_coordinates(line).round(digits) for line in lines if line.length > frame.span / 300]


def _drawn(rings: list[Floats], shade: str, width: float) -> Figure:
    x, y = ([value for ring in rings for value in (*ring[:, axis].tolist(), None)] for axis in (0, 1))
    look = {"line": {"color": shade, "width": width}, "hoverinfo": "skip", "showlegend": False}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, **look}


def _named_towns(frame: Frame, land: Any) -> list[Figure]:
    import shapely

    chosen: list[tuple[str, float, float]] = []
    inner = frame._replace(east=frame.east - 0.15 * (frame.east - frame.west))  # the name needs room
    for name, north, east in towns():
        east += 360 * (east < frame.west)
        if len(chosen) < _TOWNS and inner.holds(north, east):
            rise, run = frame.span / 12, frame.span * frame.stretch / 3
            apart = all(abs(north - y) > rise or abs(east - x) > run for _, y, x in chosen)
            chosen += [(name, north, east)] * bool(apart and shapely.dwithin(land, shapely.Point(east, north), 0.05))
    font = {"size": 10, "color": "#1f2933", "shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white"}
    look = {"showarrow": False, "xanchor": "left", "xshift": -4, "font": font}
    return [{"x": east, "y": north, "text": f"• {text(name)}", **look} for name, north, east in chosen]


def _edges(shapes: list[Any], window: Any, turn: int) -> list[Any]:
    import shapely

    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(np.array(shapes, object))))
    return [shapely.affinity.translate(line, turn) for line in shapely.intersection(rings, window) if not line.is_empty]


@lru_cache(maxsize=4)
def ground(frame: Frame, points: tuple[tuple[float, float], ...]) -> Ground:
    """Regions and towns are those of the countries that hold some of these (longitude, latitude) points."""
    import shapely

    box = shapely.box(*frame).buffer(frame.span * frame.stretch / 2, join_style="mitre")
    land, borders, regions, own = [], [], [], []
    for turn in (0, 360) if box.bounds[2] > 180 else (0,):
        window, moved = shapely.affinity.translate(box, -turn), shapely.points(np.subtract(points, [turn, 0]))
        for country in (each for each in countries() if window.intersects(shapely.box(*each.bounds))):
            land.append(shapely.affinity.translate(country.outline & window, turn))
            borders += _edges([country.outline], window, turn)
            if shapely.intersects(country.outline, moved).any():
                own.append(land[-1])
                if frame.span < _WIDEST_WITH_REGIONS:
                    regions += _edges([shape for _, shape in country.regions], window, turn)
    path = "".join("M" + "L".join(f"{x:g},{y:g}" for x, y in ring) + "Z" for ring in _rings(land, frame))
    shape = {
        "type": "path",
        "path": path or "M0,0Z",
        "fillcolor": _LAND,
        "fillrule": "nonzero",
        "line": {"width": 0},
        "layer": "below",
    }
    lines = [_drawn(_rings(regions, frame), "rgba(60,70,80,0.3)", 0.5), _drawn(_rings(borders, frame), "#52606d", 0.8)]
    return Ground(shape, lines, _named_towns(frame, shapely.union_all(own or land)))
