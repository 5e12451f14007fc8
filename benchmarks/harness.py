"""What the benchmarks share: timing, a real weather year, and the peer that several are measured against."""

import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from enersweep.terminal import print_table
from enersweep_catalog import files

GREENSBORO = "pvlib:723170TYA.CSV"
ROUNDS = 7


class Result(NamedTuple):
    work: str
    peer: str
    peer_seconds: float
    own_seconds: float
    target: float | None
    """The least ratio of the peer's time to ours."""


def race(peer: Callable[[], object], own: Callable[[], object], rounds: int = ROUNDS) -> tuple[float, float]:
    """Each side's best time, after a warm-up. They take turns, so that a busy spell slows both."""
    best = [np.inf, np.inf]
    for attempt in range(rounds + 1):
        for side, work in enumerate((peer, own)):
            start = time.perf_counter()
            work()
            best[side] = min(best[side], time.perf_counter() - start) if attempt else np.inf
    return best[0], best[1]


def require_agreement(what: str, own: Any, peer: Any, *, relative: float = 0, absolute: float = 0) -> None:
    if not np.allclose(own, peer, rtol=relative, atol=absolute):
        raise SystemExit(f"{what}: the answers differ by up to {np.max(np.abs(np.subtract(own, peer))):g}.")


@cache
def greensboro() -> Any:
    """pvlib's own reading of its TMY3 year, stamped at mid-hour."""
    import pandas as pd
    from pvlib.iotools import read_tmy3

    frame, _ = read_tmy3(files.reachable(GREENSBORO), coerce_year=2023)
    return frame.set_axis(frame.index - pd.Timedelta(minutes=30))


def pvlib_site_year(latitude: float = 36.1, longitude: float = -79.95) -> float:
    """The capacity factor of a 30 degree plane, by pvlib's functions for the model that enersweep uses."""
    from pvlib import irradiance, pvsystem, solarposition, temperature

    year = greensboro()
    sun = solarposition.get_solarposition(year.index, latitude, longitude)
    extra = irradiance.get_extra_radiation(year.index)
    light = (year.dni, year.ghi, year.dhi, extra)
    plane = irradiance.get_total_irradiance(
        30, 180, sun.apparent_zenith, sun.azimuth, *light, albedo=0.2, model="reindl"
    )
    cell = temperature.ross(plane.poa_global, year.temp_air, noct=46)
    return float(pvsystem.pvwatts_dc(plane.poa_global, cell, 1, -0.004).mean())


def peak_memory(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        return process.memory_info().rss
    return 1024 * float(status.read_text().partition("VmHWM:")[2].split()[0])


def print_verdicts(rounds: list[list[tuple[str, float, str, float]]]) -> None:
    """Each round holds (measure, value, `at most` or `at least`, limit). The median counts."""
    verdicts = []
    for same in zip(*rounds, strict=True):
        (name, _, side, limit), found = same[0], [value for _, value, _, _ in same]
        median = float(np.median(found))
        verdict = "met" if (median <= limit) == (side == "at most") else "MISSED"
        verdicts.append([name, round(median, 2), f"{side} {limit:g}: {verdict}", ", ".join(f"{x:.2f}" for x in found)])
    print_table(["Measure", "Found", "Target", "Round by round"], verdicts)
