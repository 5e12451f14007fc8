"""A table's latitudes and longitudes, with the hemisphere wherever it is stated: in the cell, beside it or above it."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.tables.numbers import hemisphere_in, is_missing, parse_angle
from enersweep_catalog.tables.text import plain_word
from enersweep_catalog.vocabulary import O_BY_LANGUAGE
from enersweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from enersweep_catalog.tables.table import Table

LETTERS = {"latitude": "NS", "longitude": "EWO"}
_WORDS = {"north": "N", "nord": "N", "south": "S", "sud": "S", "east": "E", "est": "E", "ost": "E"}
_WORDS |= {"west": "W", "ouest": "W", "oeste": "W"} | {letter.lower(): letter for letter in "NSEWO"}
EITHER_O = "O is west in French and east in German. Write W or E, or set tables.letter_o to west or east"


def wrong_letter(letter: str, axis: str | None) -> str | None:
    """What is wrong, if a hemisphere is one of the other axis."""
    if not axis or letter in LETTERS[axis]:
        return None
    return f"a {axis} is {' or '.join(LETTERS[axis][:2])}, not {letter}. Latitude and longitude may be swapped"


def meaning_of_o(setting: str | None, letters: Iterable[str], headings: Iterable[str]) -> str | None:
    """`west` or `east`, if the study, the other letters or the headings' language say which."""
    words = {word for heading in headings for word in plain_word(heading).split("_")}
    spoken = [side for side, own in O_BY_LANGUAGE.items() if words & set(own)]
    return setting or ("west" if "E" in letters else spoken[0] if len(spoken) == 1 else None)


def letter_column(table: "Table", column: str, axis: str | None) -> str | None:
    """A column of nothing but hemispheres, next to an angle's or called after its axis."""
    place = table.columns.index(column)
    called = [other for other in table.columns if axis and other != column and other.startswith(axis[:3])]
    for other in (*called, *table.columns[place + 1 : place + 2], *table.columns[max(place - 1, 0) : place]):
        letters = {_WORDS.get(plain_word(cell), "?") for cell in set(table.cells[other]) if cell}
        if letters and letters <= set(LETTERS.get(axis or "", "NSEWO")) and not _is_about_else(table.headings[other]):
            return other
    return None


def _is_about_else(heading: str) -> bool:
    """A region called South, or a roof that faces it, says nothing of the hemisphere."""
    words = plain_word(heading).split("_")
    placing = ("lat", "lon", "hemi", "column", "dir", "ref", "ns", "ew", "eo", "sign")
    return not (all(word in _WORDS for word in words) or words[0].startswith(placing))


def _heading_letter(heading: str) -> str:
    """The one hemisphere of a heading such as `Longitude (°W)`. `Latitude (N or S)` has none."""
    letters = {_WORDS[word] for word in re.findall(r"[^\W\d_]+", heading.lower()) if word in _WORDS}
    return letters.pop() if len(letters) == 1 and not re.search(r"(?i)neg|-\s*(ve\b|[sw]\b|for)", heading) else ""


def degrees_in(table: "Table", column: str, axis: str | None) -> Floats:
    cells = table.cells[column]
    angles = [np.nan if is_missing(cell) else parse_angle(cell) for cell in cells]
    if None in angles:
        raise table.error(column, angles.index(None), "not an angle. Write it as -9.5 or 9°30'W")
    values = np.array(angles, float)
    letters: Sequence[str] = [
        hemisphere_in(cell) if cell[-1:].isalpha() or cell[:1].isalpha() else "" for cell in cells
    ]
    if not any(letters) and (beside := letter_column(table, column, axis)):
        letters = [_WORDS.get(plain_word(cell), "") for cell in table.cells[beside]]
    elif not any(letters) and not np.any(values < 0):  # signs of their own overrule a heading
        letters = [_heading_letter(table.headings[column])] * len(cells)
    for letter in sorted(set(letters) - {""}):
        rows = np.array(letters) == letter
        side = meaning_of_o(table.settings.letter_o, letters, table.headings.values()) if letter == "O" else letter
        if problem := wrong_letter(letter, axis) or (None if side else EITHER_O):
            raise table.error(column, int(rows.argmax()), problem)
        if side != "N" and side != "E":
            values[rows] = np.abs(values[rows]) * (1 if side == "east" else -1)
    return values
