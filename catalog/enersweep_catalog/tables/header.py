"""What the lines above a table's headings state."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from enersweep_catalog.tables.numbers import is_number, parse_angle
from enersweep_catalog.tables.table import Table
from enersweep_catalog.tables.text import plain_word
from enersweep_catalog.vocabulary import LABELS, NOT_OF_THE_WIND, WIND_HEIGHTS

_FIGURE = (
    r"(?:[NSEW] ?)?[-+]?\d+(?:[.,]\d+)?(?: ?° ?(?:\d+(?:\.\d+)? ?['′] ?(?:\d+(?:\.\d+)? ?[\"″])?)?)?(?: ?[NSEW]\b)?"
)


@dataclass(frozen=True)
class Header:
    table: Table

    @cached_property
    def lines(self) -> list[str]:
        between = " " if self.table.delimiter == " " else "; "
        return [between.join(row).lstrip("# ") for row in self.table.preamble]

    @cached_property
    def text(self) -> str:
        return "\n".join(self.lines)

    def figure(self, label: str) -> float | None:
        """The number after one of `LABELS`, or below it."""
        words = f"(?:{LABELS[label]})"
        for labels, values in pairwise(self.table.preamble):
            for cell, below in zip(labels, values, strict=False) if not any(map(is_number, labels)) else ():
                if len(labels) > 1 and re.fullmatch(words, plain_word(cell).replace("_", " ")) and is_number(below):
                    return parse_angle(below)
        found = re.search(rf"(?im)(?<![a-z]){words} ?(?:[(\[][^)\]]*[)\]])?[ :=;]+(?P<figure>{_FIGURE})", self.text)
        return parse_angle(found["figure"]) if found else None

    def wind_height(self) -> float | None:
        """In metres, if the lines give one and only one."""
        sentences = [each for each in re.split(r"\n|\. ", self.text) if not re.search(NOT_OF_THE_WIND, each)]
        for words in WIND_HEIGHTS:
            pattern = rf"(?i)(?:{words}) ?(?P<above>[(\[]\w+[)\]])?[ :=;]+(?P<size>\d+(?:\.\d+)?) ?(?P<feet>f(ee)?t)?"
            found = (match for sentence in sentences for match in re.finditer(pattern, sentence))
            heights = {float(m["size"]) * (0.3048 if m["feet"] or "f" in (m["above"] or "") else 1) for m in found}
            if heights:
                return heights.pop() if len(heights) == 1 else None
        return None

    def legend(self, column: str) -> str:
        """What a line such as `GHI - Global irradiation [Wh/m2]` says of a column."""
        name = re.escape(self.table.headings[column])
        found = re.search(rf"(?im)^(?:\d+\. *)?{name} ?(?:[-.:] +|; )(.+)", self.text)
        return found[1] if found else ""
