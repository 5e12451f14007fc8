"""Numbers and angles as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from enersweep_catalog.vocabulary import CURRENCIES

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "—", "nd", "n.d.", "<na>"})
MISSING |= {"n/e", "n.a.", "#n/d", "#nv"}
WESTERN_DIGITS = str.maketrans("٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹０１２３４５６７８９−–－．", "0123456789" * 3 + "---.", "٬")
_PADDING = re.compile(rf"^['=\"]+|\"$|{CURRENCIES}|(?<=\d)(?:DHS?|MAD|EUR|USD)$|(?<=\d)[\s'’](?=\d{{3}}(?!\d))")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_ANGLE = re.compile(
    r"(?P<before>[NSEWO])?\s*(?P<sign>[+-])?(?P<degrees>\d+(?:\.\d+)?)\s*(?:[°º:D]|DEG)?\s*"
    r"(?:(?<![\d.])(?P<minutes>\d+(?:\.\d+)?)\s*['′’:]?\s*)?"
    r"(?:(?<![\d.])(?P<seconds>\d+(?:\.\d+)?)\s*(?:[\"″”]|''|′′|’’)?\s*)?(?P<after>[NSEWO])?"
)


class StoredNumber(str):
    """The text of a cell that a workbook or a Parquet file stores as a number, so that its point is decimal."""


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def _leading_minus(text: str) -> str:
    """Accounts write -5 as (5) or 5-."""
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def parse_number(cell: str, decimal: str) -> float | None:
    """The cell's value with `decimal` as its decimal mark, or None if it is no such number."""
    text = _PADDING.sub("", cell.translate(WESTERN_DIGITS).replace("٫", decimal)).strip()
    scale = 100 if text.endswith(("%", "٪")) else 1
    text = text.rstrip("%٪").strip()
    text = _leading_minus(text)
    grouping = "," if decimal == "." else "."
    if grouping in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(grouping, "")
    text = text.replace(decimal, ".")
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text) / scale
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and one such cell."""
    proven: dict[str, str] = {}
    for cell in cells:
        if "," in cell or "." in cell:
            readable = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(readable) == 1:
                proven.setdefault(readable[0], cell)
    return proven


def may_be_grouped(cell: str) -> bool:
    """Whether a cell such as 1,490 or 1.710 is a number with either decimal mark."""
    return not isinstance(cell, StoredNumber) and bool(re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", cell))


def hemisphere_in(cell: str) -> str:
    """An angle's letter, if it has one."""
    found = re.search(r"^[NSEWO](?![A-Z])|(?<![A-Z])[NSEWO]$", cell.strip().upper())
    return found[0] if found else ""


def parse_angle(cell: str) -> float | None:
    """Degrees from `-9.5`, `9,5 W` or `9°30'00"O` (ouest), or None."""
    text = cell.translate(WESTERN_DIGITS).upper().replace(",", ".").replace("٫", ".").strip().lstrip("'")
    text = _leading_minus(text)
    if _PLAIN.fullmatch(text):
        return float(text)
    angle = _ANGLE.fullmatch(text)
    if not angle:
        return None
    minutes, seconds = float(angle["minutes"] or 0), float(angle["seconds"] or 0)
    if minutes >= 60 or seconds > 60:
        return None
    negative = angle["sign"] == "-" or (angle["before"] or angle["after"] or "N") in "SWO"
    return (-1 if negative else 1) * (float(angle["degrees"]) + minutes / 60 + seconds / 3600)
