"""Tells a table's data from the comments, totals and notes among and below it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import takewhile

import numpy as np

from enersweep_catalog.tables.numbers import is_missing, parse_number
from enersweep_catalog.tables.rows import Rows
from enersweep_catalog.tables.text import plain_word
from enersweep_catalog.vocabulary import ALSO_PLACES, COORDINATES, FOOTER, TOTALS

_TOTAL = re.compile("|".join(rf"(?P<{kind}>(^|_)({words})(_|$))" for kind, words in TOTALS.items()))
_SUMMARIES: dict[str, Callable[[list[float]], float]] = {"sum": np.sum, "mean": np.mean, "min": np.min, "max": np.max}


def is_data(row: Sequence[str]) -> bool:
    """Whether a row starts with a number or a date. A matrix's headings are numbers too, but its first cell is not."""
    starts_with_digit = [bool(re.match(r"[-+−]?[.,]?\d", cell)) for cell in row if cell]
    return bool(row[0]) and starts_with_digit[0] and sum(starts_with_digit) > len(starts_with_digit) / 2


def data_rows(
    rows: Rows, start: int, headings: Sequence[Sequence[str]], *, totals: bool = True
) -> tuple[list[int], list[int]]:
    """The rows of data from `start` on, and those that are left out. `headings` may repeat among them."""
    cells, width = rows.cells, len(headings[0]) if headings else 0
    body = [index for index in range(start, len(cells)) if cells[index] not in headings]
    # Where the first column holds numbers or dates, no row of data starts with a word.
    keyed = sum(cells[index][0][:1].isdigit() for index in body[:50]) > 0.7 * len(body[:50])
    kept = [index for index in body if not _is_comment(cells[index], width, keyed=keyed)]
    end = len(kept)
    while end > 1 and width > 1 and _is_remark(cells[kept[end - 1]], keyed=keyed):
        end -= 1
    data: list[int] = []
    # A word that half of the rows have, such as a tariff called Std, marks no total.
    labels = Counter(cell for index in kept for cell in cells[index][:2])
    usual = {cell for cell, count in labels.items() if count > max(3, len(kept) / 2.5)}
    placing = {word for words in COORDINATES.values() for word in words}
    places = [n for n, heading in enumerate(headings[0] if headings else ()) if plain_word(heading) in placing]
    since = 0
    for index in kept[:end]:
        words = [cell for cell in cells[index][:2] if cell not in usual] if not cells[index][0][:1].isdigit() else []
        if totals and data and words and _is_total(rows, index, words, (data, since), places, keyed=keyed):
            since = len(data)
        else:
            data.append(index)
    # A lone name right below the others may yet be a site.
    below = kept[end:]
    if below and not keyed and since < len(data) and rows.lines[below[0]] == rows.lines[kept[end - 1]] + 1:
        data += takewhile(lambda index: not re.search(FOOTER, cells[index][0]), below)
    return data, sorted(set(range(start, len(cells))).difference(data))


def _is_comment(row: Sequence[str], width: int, *, keyed: bool) -> bool:
    """`# 2 Aisne` is a name, and `# Aisne` a row that was switched off."""
    if not row[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", row[0]):
        return False
    return keyed or len(row) < width or bool(re.match(r"# \D|#$", row[0]))


def _is_remark(row: Sequence[str], *, keyed: bool) -> bool:
    """A note's commas split it into cells."""
    wordy = not any(is_missing(cell) or _number(cell) is not None for cell in row[1:])
    return not is_data(row) and (len(row) == 1 or (wordy and (keyed or bool(re.search(FOOTER, row[0])))))


@lru_cache(maxsize=1 << 16)
def _number(cell: str) -> float | None:
    return parse_number(cell, "," if re.search(r",(\d{1,2}|\d{4,})$", cell) else ".")


def _is_total(
    rows: Rows, index: int, words: list[str], before: tuple[list[int], int], places: list[int], *, keyed: bool
) -> bool:
    """A word such as Total is enough. Within a name, or where it is also a place's name, the figures must show it."""
    row, (above, since) = rows.cells[index], before
    labels = [plain_word(cell) for cell in words if cell and _number(cell) is None]
    found = next(filter(None, map(_TOTAL.search, labels)), None)
    if found is None:
        return False
    if keyed or (found[0] == found.string == plain_word(row[0] or row[1]) and found[0] not in ALSO_PLACES):
        return True
    summary, matches, holes = _SUMMARIES.get(found.lastgroup or ""), [], 0
    for column in range(1, len(rows.cells[above[0]])):
        others = [_number(cells[column]) if column < len(cells := rows.cells[each]) else None for each in above]
        own = _number(row[column]) if column < len(row) else None
        if own is None:
            holes += None not in others
        elif summary:
            parts = ([value for value in part if value is not None] for part in (others, others[since:]))
            matches.append(any(len(part) > 1 and np.isclose(summary(part), own, rtol=2e-3) for part in parts))
            if column in places and not matches[-1]:  # it has a place of its own
                return False
    if found.lastgroup == "sum":
        return any(matches) or holes >= 2
    return (bool(matches) and all(matches)) or (holes >= 2 and found[0] == found.string)
