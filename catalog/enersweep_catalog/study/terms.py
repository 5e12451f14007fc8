"""Resolves the `technologies` and `defaults` blocks against the models' declarations."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models import finances, models
from enersweep_catalog.models.declaration import Choice, Declared, Model, Parameter
from enersweep_catalog.own_models.code import Code, pack
from enersweep_catalog.own_models.evaluation import OwnModel
from enersweep_catalog.own_models.finding import find_code, registered
from enersweep_catalog.own_models.signature import declared_model
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.study.document import Document, Path, unknown_key
from enersweep_catalog.study.expressions import Expression, parse_expression
from enersweep_catalog.study.scenarios import Bundles, bundled, with_scenarios
from enersweep_catalog.study.technology import Technology, Term, Words
from enersweep_catalog.study.units import in_parameter_unit
from enersweep_catalog.tables import column_key
from enersweep_kernels.arrays import Array

_BOOLEANS = {"yes": "true", "on": "true", "1": "true", "no": "false", "off": "false", "0": "false"}


def _top_keys(parts: Collection[Declared]) -> list[str]:
    return list(dict.fromkeys(item.name.partition(".")[0] for part in parts for item in part.parameters))


def _leaves(value: Any, path: Path, name: str) -> Iterator[tuple[str, Any, Path]]:
    """Nested settings under dotted names."""
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*path, key), f"{name}.{key}")
    elif value is not None and value != {}:
        yield name, value, path


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}" if value.is_integer() else f"{value:g}"  # long codes must stay distinct
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass
class Resolver:
    document: Document
    inputs: InputFiles
    sites: Sites | None
    """None where the sites have problems of their own; so too a sweep's values."""
    sweeps: Mapping[str, Array | None]
    yearly: Mapping[str, bool]
    """Each uncertain input, and whether it is drawn each year."""
    notes: list[str]
    scenarios: Mapping[str, Bundles] = field(default_factory=dict)
    resources: frozenset[str] = frozenset()
    """The kinds of weather that the sites can get."""
    _own: list[Model] = field(default_factory=list)
    _code: dict[str, Code] = field(default_factory=dict)

    def technologies(self, written: Mapping[str, Any], defaults: Mapping[str, Any]) -> list[Technology]:
        found = [self._technology(label, own, defaults) for label, own in written.items()]
        used = _top_keys([part for technology in found if technology for part in technology.parts])
        known = _top_keys([*models().values(), *finances().values(), *self._own])
        for key in defaults:
            if key not in {*known, "model", "finance"}:
                self.document.report(("defaults", key), unknown_key(key, [*(used or known), "model", "finance"]))
            elif key not in {*used, "model", "finance"} and all(found):
                self.notes.append(f"defaults.{key} is a parameter of none of the study's technologies.")
        return [technology for technology in found if technology]

    def _technology(self, label: str, own: Any, defaults: Mapping[str, Any]) -> Technology | None:
        here: Path = ("technologies", label)
        own = {} if own is None else own
        if not isinstance(own, dict):
            self.document.report(here, "must be a mapping, such as {model: pv}.")
            return None
        if not re.fullmatch(r"(?!__|\.|zarr\.json$)[^/\\\x00-\x1f]{1,100}", label):
            self.document.report(here, "a label has no slash, and starts with neither . nor __. Rename it.")
        written = {key: (value, ("defaults", key)) for key, value in defaults.items()}
        written |= {key: (value, (*here, key)) for key, value in own.items()}
        model = self._model(written, here)
        finance_name, finance_path = written.get("finance", (None, here))
        financed = finance_name not in (None, "none")
        finance = self._named("finance", finances(), finance_name, finance_path) if financed else None
        if model is None or (financed and finance is None):
            return None
        before = len(self.document.problems)
        with self.document.at(*here):
            model = model.fitted({key: value for key, (value, _) in written.items()}, self._is_text)
        if len(self.document.problems) > before:
            return None
        if finance and not model.takes_finance:
            try:
                finance = model.own_finance(finance.name)
            except InputError as error:
                finance = None
                if "finance" in own:
                    self.document.report(finance_path, str(error))
        parts = [model, finance] if finance else [model]
        declared = {item.name: item for part in parts for item in part.parameters}
        for name in model.caller.kinds.keys() & declared.keys() if isinstance(model, OwnModel) else ():
            if isinstance(shared := declared[name], Parameter):  # a function has no axis of years
                default = next(each.default for each in model.parameters if each.name == name)
                own_default = {"default": default, "required": False} if isinstance(default, int | float) else {}
                declared[name] = replace(shared, yearly=False, **own_default)  # type: ignore[arg-type]
        keys = _top_keys(parts)
        for key in own:
            if key not in {*keys, "model", "finance"} and not (key == "sources" and own[key] == {}):
                self.document.report((*here, key), self._foreign_key(key, keys, model))
        for item in declared.values():  # of two that exclude each other, a technology's own beats the defaults'
            pair = {item.name, item.excludes} if isinstance(item, Parameter) and item.excludes else set[str]()
            for other in pair - own.keys() if pair & own.keys() else ():
                written.pop(other, None)
        for key in keys:
            if key in written and isinstance(value := written[key][0], dict) and "distribution" in value:
                remedy = f"Put it under uncertain with a name, such as my_{key}, and write that name here."
                self.document.report(written[key][1], f"takes a number or an expression, not a distribution. {remedy}")
                return None
        leaves = [leaf for key in keys if key in written for leaf in _leaves(*written[key], key)]
        terms = self._terms(declared, leaves, here)
        return Technology(label, model, finance, terms, self._loaded(terms)) if terms is not None else None

    def _model(self, written: Mapping[str, tuple[Any, Path]], here: Path) -> Model | None:
        """A built-in model, an installed package's, or a function that the study names."""
        name, path = written.get("model", (None, here))
        text = str(name)
        installed = {} if text.lower() in models() else registered()
        if text not in installed and ":" not in text and not text.endswith(".py"):
            return self._named("model", {**models(), **installed}, name, path)  # type: ignore[no-any-return]
        with self.document.at(*path):
            if text in self.document.functions and text not in self._code:
                self._code[text] = pack(self.document.functions[text])
            elif text not in self._code:
                self._code[text] = find_code(
                    installed.get(text, text), None if text in installed else self.inputs.folder
                )
            words = {key for key, (value, _) in written.items() if self._is_text(value)}
            self._own.append(declared_model(text, self._code[text], words.__contains__, self.resources))
            return self._own[-1]
        return None

    def _is_text(self, value: Any) -> bool:
        """Whether this names a sweep or a site column of words."""
        column = self.sites.columns.get(str(value)[5:]) if self.sites and str(value).startswith("site.") else None
        values = self.sweeps.get(str(value)) if column is None else column
        flawed = self.sites and str(value)[5:] in {*self.sites.flaws, *self.sites.codes}
        return values is not None and is_text(values) and not flawed

    def _named(self, kind: str, known: Mapping[str, Any], name: Any, path: Path) -> Any:
        found = known.get(str(name).lower())
        if found is None:
            problem = f"{kind} is missing" if name is None else f"no {kind} {quoted(name)}"
            self.document.report(path, f"{problem}. {suggest(name or '', known)}")
        return found

    def _foreign_key(self, key: str, keys: list[str], model: Model) -> str:
        owners = [name for name, finance in finances().items() if key in _top_keys([finance])]
        if model.made_of and key.endswith(("_per_kw", "_per_kw_year")):
            return f"is no parameter of a {model.name} as a whole. Give each part its own costs."
        if owners:
            return f"is a parameter of finance: {' or '.join(owners)}. Choose that finance, or remove the key."
        return unknown_key(key, [*keys, "model", "finance"])

    def _terms(
        self, declared: Mapping[str, Parameter | Choice], leaves: list[tuple[str, Any, Path]], here: Path
    ) -> dict[str, Term] | None:
        before = len(self.document.problems)
        given = {name: (value, path) for name, value, path in leaves}
        for name, (_, path) in given.items():
            if name not in declared:
                self.document.report(path, self._misshapen(name, declared))
        terms = {}
        for name, item in declared.items():
            value, where = given.get(name, (item.default, None))
            if value is None and item.required and not any(other.startswith(f"{name}.") for other in given):
                self.document.report(here, f"{name} is missing ({item.description.lower()}). Add it.")
            elif value is not None:
                with self.document.at(*(where or here)):
                    if isinstance(item, Parameter) and item.excludes in given and name in given:
                        raise InputError(f"cannot be given with {item.excludes}. Keep one of the two.")
                    meaning = self._number(item, value) if isinstance(item, Parameter) else self._choice(item, value)
                    terms[name] = Term(item, meaning, value, where)
        return terms if len(self.document.problems) == before else None

    def _misshapen(self, name: str, declared: Collection[str]) -> str:
        parts = name.split(".")
        for depth in range(len(parts), 0, -1):
            prefix = ".".join(parts[:depth]) + "."
            inner = list(
                dict.fromkeys(o.removeprefix(prefix).partition(".")[0] for o in declared if o.startswith(prefix))
            )
            if inner and inner[0].isdigit():
                return f"{prefix[:-1]} takes a list of {len(inner)} values."
            if inner and depth == len(parts):
                return f"takes a mapping with the keys {', '.join(inner)}."
            if inner and not parts[depth].isdigit():
                return unknown_key(parts[depth], inner)
        return f"{parts[0]} takes one value. To try several, list them under sweep and write the sweep's name here."

    def _source(self, name: str, others: Collection[str] = ()) -> Array | None:
        """The values of a sweep or a site column, if they are known."""
        if name in self.sweeps:
            return self.sweeps[name]
        if name.partition(".")[0] in self.sweeps and self.sweeps[name.partition(".")[0]] is None:
            return None
        if not name.startswith("site."):
            columns = [f"site.{column}" for column in self.sites.columns] if self.sites else []
            hint = suggest(name, [*others, *self.sweeps, *self.yearly, *columns])
            raise InputError(f"no {'output, ' * bool(others)}sweep or uncertain input {quoted(name)}. {hint}")
        column = name.removeprefix("site.")
        self.sites = self.sites and self.sites.also_called(column)
        if self.sites and column not in self.sites.columns:
            known = [f"site.{other}" for other in self.sites.columns if not other.startswith("@")]
            raise InputError(f"the sites have no column {quoted(column)}. {suggest(name, known)}")
        return self.sites.columns[column] if self.sites else None

    def _number(self, parameter: Parameter, value: Any) -> Expression | Words:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError(f"must be a number or an expression, not {quoted(as_text(value))}.")
        if not isinstance(value, str):
            return Expression(float(value) if abs(value) < 1e300 else math.inf)
        if value.strip() in parameter.keywords:
            return Words(None, {value: float(parameter.keywords[value.strip()])})
        words = bundled(value.strip(), self.scenarios) if re.fullmatch(r"\s*\w+\.\w+\s*", value) else None
        if words and parameter.keywords.keys() & words.values():
            meanings = {label: _keyword(parameter, str(each)) for label, each in words.items()}
            return Words(value.strip().partition(".")[0], meanings)
        # A column such as "Capacity (kW)" can be named whole, though not inside arithmetic.
        whole = column_key(value) if value.startswith("site.") and self.sites else ""
        named = self.sites is not None and whole[5:] in self.sites.columns
        expression = Expression(whole, frozenset([whole])) if named else parse_expression(value, bundles=True)
        return self.checked(expression, parameter)

    def checked(self, expression: Expression, parameter: Parameter, others: Collection[str] = ()) -> Expression | Words:
        """An expression whose names, but for `others`, are all known to stand for numbers."""
        expression = with_scenarios(expression, self.scenarios)
        for name in sorted(expression.names.difference(others, self.scenarios)):
            if self.yearly.get(name) and not parameter.yearly:
                raise InputError(f"cannot change between years, but {name} has each: year. Remove that.")
            if self.sites and name.startswith("site.") and name[5:] in self.sites.codes:
                self.sites = self.sites.with_columns(**{name[5:]: self.sites.codes[name[5:]]})
            values = None if name in self.yearly else self._source(name, others)
            if values is not None and is_text(values):
                if expression.tree == name and parameter.keywords:
                    return Words(name, {text: _keyword(parameter, text) for text in dict.fromkeys(values.tolist())})
                flaw = self.sites.flaws.get(name[5:]) if self.sites else None
                raise InputError(flaw or f"{name} holds text, and a number is needed here.")
        return in_parameter_unit(expression, parameter, self.sites.units, self.notes) if self.sites else expression

    def _choice(self, choice: Choice, value: Any) -> Words:
        text = as_text(value).strip()
        if text in self.yearly:
            raise InputError("a choice cannot be uncertain. List its options under sweep.")
        if own := bundled(text, self.scenarios):
            return Words(text.partition(".")[0], {key: _option(choice, as_text(each)) for key, each in own.items()})
        if text in choice.options or not (text in self.sweeps or text.startswith("site.")):
            return Words(None, {text: _option(choice, text)})
        source = text if text in self.sweeps else column_key(text)
        values = self._source(source)
        if values is not None and not is_text(values) and any(map(math.isnan, values.tolist())):
            raise InputError(f"{source} is empty for some sites. Fill it in.")
        distinct = dict.fromkeys([] if values is None else values.tolist())
        return Words(source, {entry: _option(choice, as_text(entry)) for entry in distinct})

    def _loaded(self, terms: Mapping[str, Term]) -> dict[str, dict[str, Any]]:
        words = {name: term.value for name, term in terms.items() if isinstance(term.value, Words)}
        fixed = {name: str(*value.meanings.values()) for name, value in words.items() if value.source is None}
        loaded: dict[str, dict[str, Any]] = {}
        for name, value in words.items():
            choice = terms[name].declared
            for text in dict.fromkeys(map(str, value.meanings.values())):
                if isinstance(choice, Choice) and choice.load:
                    with self.document.at(*(terms[name].path or ())):
                        loaded.setdefault(name, {})[text] = choice.load(text, fixed, self.inputs)
        return loaded


def _keyword(parameter: Parameter, text: str) -> float:
    if text in parameter.keywords:
        return float(parameter.keywords[text])
    try:
        if parameter.low <= float(text) <= parameter.high:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{quoted(text)} is neither {parameter.range_text} nor {' or '.join(parameter.keywords)}.")


def _option(choice: Choice, text: str) -> str:
    if not choice.options:
        if not text:
            raise InputError(f"{choice.name} is empty. Fill it in.")
        return text
    word = column_key(text).replace("-", "_")
    word = _BOOLEANS.get(word, word) if "true" in choice.options else word
    if word not in choice.options:
        raise InputError(f"no {choice.name} {quoted(text)}. {suggest(word, choice.options)}")
    return word
