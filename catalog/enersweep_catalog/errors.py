"""Bad input, reported with its place and its remedy."""

import difflib
from collections.abc import Iterable

_OPTIONS_SHOWN = 14
_LONGEST_QUOTE = 80


class InputError(ValueError):
    """Something that the user can mend. Each argument is one problem."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class RunError(RuntimeError):
    """The run could not go on, through no fault of the study. Running it again resumes."""


def quoted(value: object) -> str:
    """A user's value for a message: on one line, and cut short if it is long."""
    text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value)[:200])
    return f'"{text[:_LONGEST_QUOTE]}…"' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def suggest(word: object, options: Iterable[str]) -> str:
    """A sentence that offers the nearest option, or lists them when none is near."""
    by_folded = {option.casefold(): option for option in options}
    folded = str(word).casefold()[:200]
    near = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    near = near or [option for option in by_folded if len(folded) > 2 and folded in option][:1]
    if near:
        return f"Did you mean {quoted(by_folded[near[0]])}?"
    if not by_folded:
        return "There are none to choose from."
    names = list(by_folded.values())
    more = f", and {len(names) - _OPTIONS_SHOWN} more" if len(names) > _OPTIONS_SHOWN else ""
    return f"Choose from: {', '.join(names[:_OPTIONS_SHOWN])}{more}."


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def readable_size(size: float) -> str:
    """Bytes in the largest decimal unit that keeps the number at 1 or more."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
