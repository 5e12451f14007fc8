"""Runs every `bench_*.py` here on one core, or those named, and prints each peer's time over ours."""

import importlib
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

from enersweep.terminal import print_table
from harness import Result


def duration(seconds: float) -> str:
    scale, unit = next(pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= pair[0])
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def measured(name: str) -> list[Result]:
    module = importlib.import_module(f"bench_{name}")
    with threadpool_limits(1):
        return list(module.measure())


def main() -> None:
    names = sys.argv[1:] or sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    rows = []
    # Each has a process of its own, as PyWake replaces some of NumPy's functions.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for result in (result for results in pool.map(measured, names) for result in results):
            ratio = result.peer_seconds / result.own_seconds
            met = "met" if ratio >= (result.target or 0) else "MISSED"
            verdict = "" if result.target is None else f"{result.target:,.4g} x: {met}"
            times = duration(result.peer_seconds), duration(result.own_seconds)
            rows.append([result.work, result.peer, *times, f"{ratio:,.{2 if ratio < 10 else 0}f} x", verdict])
    print(f"Python {platform.python_version()} on {platform.machine()}, one core, best of several rounds\n")
    print_table(["Work", "Peer", "Peer's time", "Ours", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
