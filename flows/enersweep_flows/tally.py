"""Sums up the blocks' records, to the same result in whatever order they finish."""

from dataclasses import dataclass, field

from enersweep_catalog.errors import listed
from enersweep_flows.block_tasks import Record

_KEPT = 12
_HASHES_KEPT = 1000


def _first(texts: set[str], most: int) -> set[str]:
    return set(sorted(texts)[:most])


@dataclass
class Tally:
    """Its size is bounded, however many blocks there are."""

    notes: dict[str, set[str]] = field(default_factory=dict)
    weather_notes: set[str] = field(default_factory=set)
    failures: set[str] = field(default_factory=set)
    drawn_years: set[tuple[int, int]] = field(default_factory=set)
    strays: dict[str, int] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)

    def add(self, record: Record) -> None:
        for sentence, item in record["notes"]:
            self.notes[sentence] = _first({*self.notes.get(sentence, ()), item}, _HASHES_KEPT)
        self.weather_notes = _first({*self.weather_notes, *record["weather_notes"]}, _KEPT + 1)
        failed: dict[tuple[str, str], list[str]] = {}
        for site, technology, reason in record["failures"]:
            failed.setdefault((site, reason), []).append(technology)
        reasons = {f"{site} ({listed(names, 3)}): {reason}" for (site, reason), names in failed.items()}
        self.failures = _first(self.failures | reasons, _KEPT + 1)
        self.drawn_years.update(map(tuple, record["drawn_years"]))
        for parameter, count in record["strays"].items():
            self.strays[parameter] = max(count, self.strays.get(parameter, 0))
        if record["files"]:
            self.hashes = dict(sorted((self.hashes | record["files"]).items())[:_HASHES_KEPT])

    def all_notes(self, draws: int) -> list[str]:
        notes = _cut(self.weather_notes, "More notes on the weather are in the cube, under weather/notes.")
        notes += [sentence.replace("{}", listed(sorted(items))) for sentence, items in sorted(self.notes.items())]
        clipped = sorted(self.strays.items())
        return notes + [
            f"{name}: {count:,} of {draws:,} draws left its valid range, and were clipped." for name, count in clipped
        ]

    def unpaired_years(self, fewest: int) -> tuple[list[str], list[str]]:
        """(failures, notes) where records cover different years, so that a draw is not one year everywhere."""
        if len(self.drawn_years) < 2:
            return [], []
        first, last = max(span[0] for span in self.drawn_years), min(span[1] for span in self.drawn_years)
        spans = listed("{} to {}".format(*span) for span in sorted(self.drawn_years))
        found = f"The weather records cover different years ({spans}), so their draws are not of the same year."
        if last - first + 1 >= fewest:
            return [f"{found} Set weather.years to [{first}, {last}], which they share."], []
        return [], [f"{found} Each cell's spread holds, but not how sites and technologies vary together."]

    def all_failures(self) -> list[str]:
        return _cut(self.failures, "More sites failed; the cube has the reasons under weather/failure and run/blocks.")


def _cut(texts: set[str], more: str) -> list[str]:
    return sorted(texts)[:_KEPT] + [more] * (len(texts) > _KEPT)
