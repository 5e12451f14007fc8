"""What a notebook shows: a run's progress, and a cube at a glance. Neither needs a widget."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from importlib import import_module
from typing import Any

from enersweep.terminal import figure, harmless, progress_bar
from enersweep_catalog.cube.reader import StoredCube, naming_damage
from enersweep_catalog.errors import InputError, listed

_SECONDS_BETWEEN_UPDATES = 0.25
_NOTES_SHOWN = 6


def _in_notebook() -> bool:
    module: Any = sys.modules.get("IPython")
    return bool(module and hasattr(module.get_ipython(), "kernel"))


@contextmanager
def progress_display(*, shown: bool) -> Iterator[Callable[[str, int, int], None]]:
    if not (shown and _in_notebook()):
        with progress_bar(shown=shown) as advance:
            yield advance
        return
    display = import_module("IPython.display").display
    handle, started = display({"text/plain": "Starting"}, raw=True, display_id=True), time.monotonic()
    current, last = "", started

    def show(doing: str, done: int, total: int) -> None:
        nonlocal current, last
        if doing != current or time.monotonic() > last + _SECONDS_BETWEEN_UPDATES:
            current, last = doing, time.monotonic()
            text = doing + f" {done:,}/{total:,}" * bool(total)
            bar = f'<progress max="{total}" value="{done}"></progress>' if total else "<progress></progress>"
            handle.update({"text/plain": text, "text/html": f"{bar} {escape(text)}"}, raw=True)

    ending = "Stopped"
    try:
        yield show
        ending = "Done"
    finally:
        handle.update({"text/plain": f"{ending} after {time.monotonic() - started:.1f} s"}, raw=True)


def _facts(cube: StoredCube) -> list[tuple[str, str]]:
    """From the metadata alone, so that showing a cube reads none of its values."""
    arrays = {path: node for path, node in cube.nodes.items() if "shape" in node}
    objective = arrays.get(cube.objective, {"dimension_names": (), "shape": ()})
    sizes = zip(objective["dimension_names"], objective["shape"], strict=True)
    units = {name: arrays[name]["attributes"]["units"] for name in cube.study["outputs"] if name in arrays}
    draws = cube.study["sampling"]["draws"]
    facts = [
        ("Dimensions", " x ".join(f"{name} ({size:,})" for name, size in sizes)),
        ("Technologies", listed(cube.study["technologies"], 12)),
        ("Draws", f"{draws:,} of {listed(cube.study['uncertain'], 12) or 'the weather'}" * (draws > 1)),
        ("Outputs", ", ".join(name + f" ({unit})" * (unit != "1") for name, unit in units.items())),
        ("Objective", cube.objective),
        ("Groups", ", ".join(cube.groups)),
        ("Weather", "synthetic" * bool(cube.attrs["synthetic_weather"])),
        *(("Failed", each) for each in cube.failures[:_NOTES_SHOWN]),
        *(("Note", each) for each in cube.notes[:_NOTES_SHOWN]),
        ("More", "cube.notes and cube.failures" * (max(len(cube.notes), len(cube.failures)) > _NOTES_SHOWN)),
    ]
    return [(name, text) for name, text in facts if text]


def cube_text(cube: StoredCube) -> str:
    head = f"<cube {cube.name!r}, {cube.status}, at {cube.path}>"
    return harmless("\n".join([head, *(f"{name + ':':<14}{text}" for name, text in _facts(cube))]))


def cube_html(cube: StoredCube) -> str:
    from enersweep.best import best_options

    def row(cells: Any, tag: str = "td") -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(figure(c))}</{tag}>' for c in cells) + "</tr>"

    html = f"<p><b>{escape(cube.name)}</b>: {escape(cube.status)}, at {escape(cube.path)}</p>"
    html += f"<table>{''.join(map(row, _facts(cube)))}</table>"
    try:
        with naming_damage():
            title, headings, rows = best_options(cube, 5)
    except InputError as error:
        return f"{html}<p>{escape(str(error))}</p>"
    return html + f"<p>{escape(title)}</p><table>{row(headings, 'th')}{''.join(map(row, rows))}</table>" * bool(rows)
