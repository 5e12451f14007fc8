"""Runs every `bench_*.py` here on one core, or those named, and prints each peer's time over ours."""

import importlib
import platform
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from enersweep.terminal import print_table


def duration(seconds: float) -> str:
    scale, unit = next(pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= pair[0])
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def main() -> None:
    names = sys.argv[1:] or sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    rows = []
    for name in names:
        module = importlib.import_module(f"bench_{name}")
        with threadpool_limits(1):
            for result in module.measure():
                ratio = result.peer_seconds / result.own_seconds
                verdict = (
                    ""
                    if result.target is None
                    else f"{result.target:.3g} x: {'met' if ratio >= result.target else 'MISSED'}"
                )
                times = duration(result.peer_seconds), duration(result.own_seconds)
                rows.append([result.work, result.peer, *times, f"{ratio:,.{2 if ratio < 10 else 0}f} x", verdict])
    print(f"Python {platform.python_version()} on {platform.machine()}, one core, best of several rounds\n")
    print_table(["Work", "Peer", "Peer's time", "Ours", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
