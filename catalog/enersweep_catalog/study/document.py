"""A study's YAML as plain data, with the line of every key, and the problems found in it."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from enersweep_catalog.errors import InputError, quoted, suggest

MAX_STUDY_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_ALIASES = 1000
MAX_VALUES = 300_000
_PROBLEMS_SHOWN = 40

Path = tuple[str | int, ...]
Parsed = TypeVar("Parsed", bound=BaseModel)


@dataclass
class Document:
    name: str
    data: Any = None
    lines: dict[Path, int] = field(default_factory=dict)
    spellings: dict[Path, str] = field(default_factory=dict)
    """Numbers and booleans as they were typed, for places where they are names."""
    problems: list[tuple[int, str]] = field(default_factory=list)
    changed: set[Path] = field(default_factory=set)
    """The keys that were set from outside the file."""
    functions: dict[str, Any] = field(default_factory=dict)
    """Of a study given in Python: the functions that its texts stand for."""

    def line(self, path: Path) -> int:
        return next((self.lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in self.lines), 0)

    def place(self, path: Path) -> str:
        line = self.line(path)
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in path).lstrip(".")
        if any(path[: len(own)] == own for own in self.changed):
            return f"{self.name}, --set {key}"
        return self.name + (f", line {line}" if line else "") + (f": {key}" if key else "")

    def report(self, path: Path, message: str) -> None:
        self.problems.append((self.line(path), f"{self.place(path)}: {message}"))

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Report an `InputError` at this key, and carry on."""
        try:
            yield
        except InputError as error:
            for message in error.args:
                if message.startswith(self.name):
                    self.problems.append((self.line(path), message))
                else:
                    self.report(path, message)

    def raise_problems(self) -> None:
        found = list(dict.fromkeys(text for _, text in sorted(self.problems, key=lambda problem: problem[0])))
        if found:
            more = [f"... and {len(found) - _PROBLEMS_SHOWN} more problems."] * (len(found) > _PROBLEMS_SHOWN)
            raise InputError(*found[:_PROBLEMS_SHOWN], *more)

    def parse(self, kind: type[Parsed], value: Any, *path: str | int) -> Parsed | None:
        """Validate a block of settings. Problems are reported, and give None."""
        try:
            return kind.model_validate({} if value is None else value)
        except ValidationError as error:
            found: dict[Path, list[Any]] = {}
            for item in error.errors():
                found.setdefault(_written_path(value, item["loc"], item["type"]), []).append(item)
            for inner, items in found.items():
                # Of a union's complaints, those about a key inside the value are the useful ones.
                if not any(other[: len(inner)] == inner and other != inner for other in found):
                    self.report((*path, *inner), _explained(kind, inner, items))
            return None


def _written_path(value: Any, location: Sequence[str | int], kind: str) -> Path:
    """Pydantic's location without the names of union members."""
    path: list[str | int] = []
    for number, part in enumerate(location, 1):
        inside = part in value if isinstance(value, dict) else isinstance(value, list) and part in range(len(value))
        if inside or (kind == "missing" and number == len(location)):
            path.append(part)
            value = value[part] if inside else None
    return tuple(path)


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _explained(kind: type[BaseModel], path: Path, items: list[Any]) -> str:
    item = next((item for item in items if not item["type"].endswith("_type")), items[0])
    value, kinds = item["input"], [kind]
    if item["type"] == "extra_forbidden":
        for part in path[:-1]:
            fields = [model.model_fields[part] for model in kinds if part in model.model_fields]
            kinds = [model for entry in fields for model in _models_in(entry.annotation)] or kinds
        return unknown_key(path[-1], [entry.alias or key for m in kinds for key, entry in m.model_fields.items()])
    if item["type"] == "missing":
        return "is missing. Add it."
    if item["type"] == "literal_error":
        options = re.findall(r"'([^']*)'", item["ctx"]["expected"])
        return f"no option {quoted(value)}. {suggest(value, options)}"
    if item["type"] == "value_error":
        return f"{item['ctx']['error']}.".replace("?.", "?")
    wanted = re.sub(r" or instance of \w+|, unable to .*| after validation.*", "", item["msg"])
    wanted = wanted.replace("a valid dictionary", "a mapping of keys to values").replace("a valid tuple", "a list")
    wanted = re.sub(r"^(Input|Tuple|List|String|Dictionary|Value) should", "must", wanted).replace("a valid ", "a ")
    found = "" if isinstance(value, dict | list) else f", not {'empty' if value is None else quoted(value)}"
    return f"{wanted.replace('a integer', 'a whole number').replace('a string', 'text')}{found}.{number_hint(value)}"


def unknown_key(key: object, known: Sequence[str]) -> str:
    if re.fullmatch(r"\d+", str(key)):
        return "unknown key. If it is the end of a number, write that with a point, as in 0.05."
    if ":" in str(key):
        return "unknown key. Put a space after the colon."
    return f"unknown key. {suggest(key, known)}"


def number_hint(value: object) -> str:
    """Advice for a number typed as a percentage, or with a comma or spaces."""
    typed = re.fullmatch(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*%\s*", str(value))
    if typed:
        return f" Rates are fractions: did you mean {float(typed[1].replace(',', '.')) / 100:g}?"
    if isinstance(value, str) and re.fullmatch(r"[-+]?[1-9]\d{0,2}([,\s]\d{3})+(\.\d+)?", value.strip()):
        return f" Write numbers without commas or spaces: did you mean {re.sub(r'[^-0-9.]', '', value)}?"
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d[\d.]*([,\s]\d[\d.]*)+", value.strip()):
        return " Write numbers with a decimal point, and without commas or spaces."
    return ""


def document_of(data: Any) -> Document:
    """A study given as Python data."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, range) else str(value)

    try:
        return Document("study", json.loads(json.dumps(data, default=plain)))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"study: holds something other than text, numbers, lists and mappings ({error}).") from None


def parse_yaml(text: str, name: str) -> Document:
    # Word processors and chat tools put these in place of spaces, quotes and minus signs.
    text = text.translate(str.maketrans("\u00a0\u202f“”−", '  ""-'))
    document = Document(name)
    try:
        _refuse_past_limits(text, name)
        root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        line = (error.problem_mark or error.context_mark).line + 1
        remedy = "Indent with spaces, not tabs." if "\\t" in str(error.problem) else "Check the indents and brackets."
        if "mapping values are not allowed" in str(error.problem):
            remedy = "Check the indent, and put quotation marks around text that holds a colon."
        raise InputError(f"{name}, line {line}: not valid YAML: {error.problem}. {remedy}") from None
    except InputError:
        raise
    except (YAMLError, AssertionError, ValueError) as error:
        raise InputError(f"{name}: not valid YAML: {' '.join(str(error).split())}. Save it as plain text.") from None
    document.data = None if root is None else _plain(root, (), document)
    return document


def _refuse_past_limits(text: str, name: str) -> None:
    """Counts from the parser's events, so that aliases are never expanded."""
    sizes: dict[str, tuple[int, int]] = {}
    unclosed: list[list[Any]] = []
    values = aliases = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        place, depth = f"{name}, line {event.start_mark.line + 1}", len(unclosed)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in sizes:
                raise InputError(f"{place}: no finished anchor &{event.anchor} comes before this alias. Define it.")
            aliases, values, depth = (aliases + 1, values + sizes[event.anchor][0], depth + sizes[event.anchor][1])
        elif isinstance(event, events.CollectionStartEvent):
            sizes.pop(event.anchor, None)
            unclosed.append([event.anchor, values, depth])
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before, depth = unclosed.pop()
            sizes[anchor] = (values - before, depth - len(unclosed))
        elif isinstance(event, events.ScalarEvent):
            sizes[event.anchor] = (1, 0)
            values += 1
        if unclosed:
            unclosed[-1][2] = max(unclosed[-1][2], depth)
        limits = ((depth, MAX_DEPTH, "levels"), (aliases, MAX_ALIASES, "aliases"), (values, MAX_VALUES, "values"))
        for count, limit, what in limits:
            if count > limit:
                raise InputError(f"{place}: more than {limit:,} {what}. Simplify the study; put sites in a table.")


def _plain(node: nodes.Node, path: Path, document: Document) -> Any:
    if isinstance(node, nodes.SequenceNode):
        _refuse_decimal_commas(node, path, document)
        for index, item in enumerate(node.value):
            document.lines[(*path, index)] = item.start_mark.line + 1
        return [_plain(item, (*path, index), document) for index, item in enumerate(node.value)]
    if isinstance(node, nodes.MappingNode):
        return _mapping(node, path, document)
    kind, text = str(node.tag).rpartition(":")[2], node.value
    if kind not in ("null", "bool", "int", "float", "str", "timestamp", "value", "merge"):
        document.report(path, f"the tag {quoted(node.tag)} is not allowed. Write a plain value.")
    if kind == "null":
        return None
    if kind in ("bool", "int", "float") and len(text) < 100:
        document.spellings[path] = text
        try:
            number = text.replace("_", "").lower().replace(".inf", "inf").replace(".nan", "nan")
            return text.lower() == "true" if kind == "bool" else int(number) if kind == "int" else float(number)
        except ValueError:
            return text
    return text


def _mapping(node: nodes.MappingNode, path: Path, document: Document) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for key, value in node.value:
        if key.value == "<<":
            for parent in reversed(value.value if isinstance(value, nodes.SequenceNode) else [value]):
                if isinstance(parent, nodes.MappingNode):
                    merged |= _mapping(parent, path, document)
                else:
                    document.report(path, "only mappings can be merged with <<. Point it at one.")
    own: dict[str, int] = {}
    for key, value in node.value if path[:1] == ("sites",) else _with_thousands_joined(node.value):
        if not isinstance(key, nodes.ScalarNode):
            document.report(path, "a key must be a plain word. Check the brackets and colons.")
        elif key.value != "<<":
            document.lines[(*path, key.value)] = key.start_mark.line + 1
            if key.value in own:
                document.report((*path, key.value), f"is already set on line {own[key.value]}. Keep one of the two.")
            own[key.value] = key.start_mark.line + 1
            merged[key.value] = _plain(value, (*path, key.value), document)
    return merged


def _with_thousands_joined(pairs: list[Any]) -> list[Any]:
    """YAML reads `{capex: 1,200}` as 1 and a key 200. Joined again, it gets the right advice."""
    joined: list[Any] = []
    for key, value in pairs:
        last = joined[-1][1] if joined else None
        tight = isinstance(last, nodes.ScalarNode) and key.start_mark.index == last.end_mark.index + 1
        if last and tight and value.value == "" and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", f"{last.value},{key.value}"):
            whole = nodes.ScalarNode(
                "tag:yaml.org,2002:str", f"{last.value},{key.value}", last.start_mark, key.end_mark
            )
            joined[-1] = joined[-1][0], whole
        else:
            joined.append((key, value))
    return joined


def _refuse_decimal_commas(node: nodes.SequenceNode, path: Path, document: Document) -> None:
    """YAML reads `[0,5, 1,5]` as four numbers."""
    if node.flow_style and all(str(item.tag).endswith(":int") for item in node.value):
        tight = [right.start_mark.index - left.end_mark.index == 1 for left, right in pairwise(node.value)]
        padded = any(re.match(r"0\d", item.value) for item in node.value)
        if any(tight) and (padded or not all(tight)):
            document.report(path, "commas may be decimal or may separate values. Write it as [0.5, 1500].")
