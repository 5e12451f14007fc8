"""What the command line prints. Results go to standard output, everything else to standard error."""

import math
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: object) -> str:
    """Users' text without the control characters that would steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(text: str) -> None:
    print(harmless(text))


def warn(text: str) -> None:
    print(harmless(text), file=sys.stderr)


def figure(value: object) -> str:
    """A value for reading: four significant digits, and never an exponent for money."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, wrap: bool = False, exact: Collection[int] = ()
) -> None:
    """Piped output is never cut to a width. With `wrap`, long text folds to fit a terminal.

    The `exact` columns are labels, which are not rounded.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, rows = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), list(rows)
    for number, heading in enumerate(headings):
        numeric = bool(rows) and all(isinstance(row[number], int | float) for row in rows)
        table.add_column(Text(harmless(heading)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(harmless(label(value) if n in exact else figure(value))) for n, value in enumerate(row)))
    console = Console(width=None if wrap and sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress_bar(*, shown: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """One bar with the time left. Where standard error is a log, a line for each stage and each tenth."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

    console, current, tenth = Console(stderr=True, force_jupyter=False), "", 0
    live = shown and console.is_terminal
    counts = TextColumn("{task.fields[count]}")
    columns = (TextColumn("{task.description}"), BarColumn(), counts, TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not live, refresh_per_second=4) as bar:

        def advance(doing: str, done: int, total: int) -> None:
            nonlocal current, tenth
            count, reached = f"{done:,}/{total:,}" if total else "", 10 * done // total if total >= 50 else 0
            if shown and not live and (doing != current or reached > tenth):
                warn(f"{doing} {count}".strip())
            if doing != current:
                for old in bar.task_ids:
                    bar.remove_task(old)
                bar.add_task(doing, total=total or None, count=count)
            current, tenth = doing, reached
            bar.update(bar.task_ids[0], completed=done, count=count)

        yield advance
