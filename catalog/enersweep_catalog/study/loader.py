"""From a study file to a `Study`, reporting every problem that can be seen before work starts."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.settings import LandSettings
from enersweep_catalog.models.common import DEFAULT_LIFETIME, WEATHER_ERRORS
from enersweep_catalog.models.declaration import Values
from enersweep_catalog.own_models.evaluation import OwnModel
from enersweep_catalog.own_models.trial import tried
from enersweep_catalog.sites import Sites
from enersweep_catalog.study import outputs, sections
from enersweep_catalog.study.changes import change
from enersweep_catalog.study.derived import add_derived
from enersweep_catalog.study.distributions import Normal
from enersweep_catalog.study.document import MAX_STUDY_BYTES, Document, parse_yaml
from enersweep_catalog.study.objects import document_from
from enersweep_catalog.study.parts import check_parts, costs_left_out
from enersweep_catalog.study.ranges import check_ranges, probe_scope
from enersweep_catalog.study.schema import Sampling, Top
from enersweep_catalog.study.study import Study, every_output
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.study.terms import Resolver
from enersweep_catalog.study.uncertainty import Uncertainty, check_matrix, check_pair
from enersweep_catalog.study.usual import forgotten_upkeep, other_currencies, unusual_values
from enersweep_catalog.study.weather_errors import error_distributions, with_errors
from enersweep_catalog.tables import TableSettings, decode
from enersweep_catalog.weather.long_term import LONG_TERM
from enersweep_catalog.weather.sources.source import Source

if TYPE_CHECKING:
    from enersweep_catalog.land.survey import Survey

StudyLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class Loaded:
    """A study, with what only its planning needs. Workers get the study alone."""

    study: Study
    document: Document
    inputs: InputFiles
    probes: Mapping[str, Values]
    """Each technology's parameters over a sample of the study."""
    notes: list[str]
    land: "Survey | None" = None
    """While it has work pending, the sites' land columns are stand-ins."""
    again: "Callable[[], Loaded] | None" = None
    """The same study once that work is done."""


def builtin_studies() -> dict[str, str]:
    return {path.stem: f"builtin:studies/{path.name}" for path in sorted((files.DATA / "studies").glob("*.yaml"))}


def study_location(written: str) -> str:
    """A file, a URL or a built-in study's name."""
    builtin = builtin_studies()
    if files.is_local(written) and not os.path.isfile(written):  # noqa: PTH113 (never raises)
        if written in builtin:
            return builtin[written]
        if "." not in written and "/" not in written:
            nearby = [name for name in os.listdir() if name.endswith((".yaml", ".yml"))]  # noqa: PTH208
            raise InputError(
                f"no study file or built-in study {quoted(written)}. {suggest(written, [*builtin, *nearby])}"
            )
    return files.locate(".", written)


def load_study(source: StudyLike, changes: Mapping[str, Any] | None = None, *, defer_land: bool = False) -> Loaded:
    """Read a study from a file, a built-in name or a mapping, whose paths are then relative to here.

    `changes` holds new values by dotted key, such as `sampling.draws`. With `defer_land`, reading the land layers is
    left to the caller.
    """
    if isinstance(source, Mapping):
        document, folder, name = document_from(source), files.locate(".", "."), "study"
    else:
        location = study_location(os.fspath(source))
        name, folder = files.shown(location), files.folder_of(location)
        document = parse_yaml(decode(files.read_bytes(location, MAX_STUDY_BYTES), name), name)
    for key, value in (changes or {}).items():
        top, last = key.partition(".")[0], key.rpartition(".")[2]
        change(document, key, document_from({top: {last: value}}, document.functions).data[top][last])
    return _Loader(document, folder, name.partition(".")[0] or "study").load(defer_land=defer_land)


class _Loader:
    def __init__(self, document: Document, folder: str, fallback_name: str) -> None:
        self.document = document
        if not isinstance(document.data, dict):
            raise InputError(f"{document.name}: a study is a mapping with sites and technologies. See enersweep init.")
        top = document.parse(Top, document.data)
        if top is None:  # go on with the sound keys, to report the other problems too
            sound = {key: value for key, value in document.data.items() if Document("").parse(Top, {key: value})}
            if any(key in Top.model_fields or key.startswith(("site", "tech")) for key in document.data.keys() - sound):
                document.raise_problems()
            top = Top.model_validate(sound)
        self.top, self.name = top, top.name or fallback_name
        self.inputs = InputFiles(folder, document.parse(TableSettings, top.tables, "tables") or TableSettings())
        self.notes = self.inputs.notes

    def load(self, *, defer_land: bool = False) -> Loaded:
        top, document, survey = self.top, self.document, None
        weather = sections.read_weather(top.weather or {}, document, self.inputs)
        models = [own.get("model") for own in (top.technologies or {}).values() if isinstance(own, dict)]
        placeless = top.sites is None and models and all(":" in str(each) for each in models)
        written_sites = [{"name": "site"}] if placeless else top.sites
        sites = sections.read_sites(written_sites, document, self.inputs, weather, whole=bool(top.land))
        if top.land:
            sites, survey = self._with_land(sites, defer=defer_land)
        sampling = document.parse(Sampling, top.sampling, "sampling") or Sampling()
        scenarios = sections.read_scenarios(top.sweep or {}, document, self.inputs)
        swept = sections.read_sweeps(top.sweep or {}, document, scenarios)
        uncertainty, distributions = self._uncertainty(sampling, weather)
        if not top.technologies:
            document.report(("technologies",), "is missing. Add one, such as pv: {model: pv}.")
        written = (top.uncertain or {}).items()
        yearly = {name: isinstance(entry, dict) and entry.get("each") == "year" for name, entry in written}
        offered = weather.offered(sites) if weather and sites else frozenset()
        resolver = Resolver(document, self.inputs, sites, swept, yearly, self.notes, scenarios, offered)
        technologies = resolver.technologies(top.technologies or {}, top.defaults or {})
        sites, sweeps = resolver.sites, {name: values for name, values in swept.items() if values is not None}
        if sites is None or weather is None:
            document.raise_problems()
        assert sites is not None and weather is not None

        site_digest = sites.digest(without=survey.columns if survey else ())
        broken = (swept.keys() - sweeps.keys()) | (yearly.keys() - uncertainty.inputs.keys())
        sound = [item for item in technologies if not _names(item) & broken]
        if weather.settings.error and len(sound) == len(technologies):
            technologies, errors = self._with_errors(technologies, weather, sites, sweeps, uncertainty)
            inputs = {**uncertainty.inputs, **{name: each.resolve(self.inputs) for name, each in errors.items()}}
            draws = sampling.draws if errors else uncertainty.draws
            sound, uncertainty = technologies, replace(uncertainty, inputs=dict(sorted(inputs.items())), draws=draws)
            distributions |= {name: each.model_dump(exclude_none=True) for name, each in errors.items()}
        sites, resources, synthetic = self._with_weather(sites, weather, sound, sweeps, uncertainty)
        probes, longest = check_ranges(sound, sites, sweeps, uncertainty, document)
        if len(probes) < len(top.technologies or {}) or not probes:
            document.raise_problems()
        technologies = self._with_own_outputs(technologies, sites, sweeps, uncertainty, weather)
        check_parts(technologies, document)
        unfinanced = any("lifetime" not in item.terms for item in technologies)
        uncertainty = replace(uncertainty, years=max(math.ceil(longest), DEFAULT_LIFETIME if unfinanced else 10))
        each_year = [name for name in yearly if yearly[name]]
        available = {
            item.label: outputs.available_outputs(item, each_year, uncertainty.variability, top.currency)
            for item in technologies
        }
        resolver.sites = sites
        technologies, derived = add_derived(top.derived or {}, technologies, available, resolver, top.currency)
        sites = resolver.sites
        if any(name not in every_output(available) for name in top.derived or ()):
            document.raise_problems()
        details = {
            item.label: [each for part in item.parts for each in part.details(probes[item.label])]
            for item in technologies
        }
        stored, objective = self._stored(every_output(available), technologies, [*sweeps, *yearly])
        self._warn(technologies, probes, [*sweeps, *yearly], objective, sites)
        resolved = {
            "name": self.name,
            "description": top.description,
            "seed": top.seed,
            "currency": top.currency,
            "sites": top.sites if not isinstance(top.sites, list) or len(top.sites) <= 1000 else "listed",
            "tables": self.inputs.tables.model_dump(exclude_none=True),
            "weather": weather.settings.model_dump(mode="json", exclude_none=True),
            **({"land": survey.settings.model_dump(mode="json", exclude_defaults=True)} if survey else {}),
            "sweep": {**(top.sweep or {}), **scenarios},
            "uncertain": distributions,
            "correlations": sorted([*sorted(pair[:2]), pair[2]] for pair in uncertainty.correlations),
            "sampling": {**sampling.model_dump(), "draws": uncertainty.draws},
            "technologies": {item.label: item.resolved() for item in technologies},
            **({"derived": derived} if derived else {}),
            "outputs": list(stored),
            "objective": objective,
        }
        study = Study(
            name=self.name,
            currency=top.currency,
            sites=sites,
            weather=weather,
            resources=resources,
            synthetic_weather=synthetic,
            sweeps=sweeps,
            uncertainty=uncertainty,
            keep_draws=sampling.keep_draws,
            technologies=technologies,
            available=available,
            outputs=stored,
            details=details,
            objective=objective,
            resolved=resolved,
            site_digest=site_digest,
            scenarios=scenarios,
        )
        again = _Loader(document, self.inputs.folder, self.name).load if survey else None
        return Loaded(study, document, self.inputs, probes, self.notes, survey, again)

    def _with_land(self, sites: Sites | None, *, defer: bool) -> tuple[Sites | None, "Survey | None"]:
        """No sites where the land has problems, so that its columns are not reported missing as well."""
        from enersweep_catalog.land.survey import read_land

        settings = self.document.parse(LandSettings, self.top.land, "land")
        survey = read_land(settings, sites, self.document, self.inputs) if settings and sites else None
        if survey is not None:
            with self.document.at("land"):
                if not defer:
                    survey.complete()
                return survey.surveyed_sites(self.notes), survey
        return None, None

    def _uncertainty(self, sampling: Sampling, weather: Source | None) -> tuple[Uncertainty, dict[str, Any]]:
        top, document = self.top, self.document
        inputs, resolved = sections.read_uncertain(top.uncertain or {}, top.sweep or {}, document, self.inputs)
        self.notes += [f"{name}: {item.note}" for name, item in inputs.items() if item.note]
        pairs: list[tuple[str, str, float]] = []
        for index, pair in enumerate(top.correlations or () if len(inputs) == len(top.uncertain or {}) else ()):
            with document.at("correlations", index):
                check_pair(pair, inputs, pairs)
                pairs.append(pair)
        variability = weather.settings.variability if weather else "none"
        draws = sampling.draws if inputs or variability != "none" else 1
        uncertainty = Uncertainty(inputs, pairs, sampling.method, draws, top.seed, variability)
        with document.at("correlations"):
            check_matrix(uncertainty)
        return uncertainty, resolved

    def _with_own_outputs(
        self,
        technologies: list[Technology],
        sites: Sites,
        sweeps: Mapping[str, Any],
        uncertainty: Uncertainty,
        weather: Source,
    ) -> list[Technology]:
        found = list(technologies)
        for number, item in enumerate(technologies):
            if isinstance(item.model, OwnModel):
                self.document.raise_problems()
                with self.document.at("technologies", item.label):
                    found[number] = tried(item, sites, sweeps, uncertainty.central(), weather)
                self.document.raise_problems()
        return found

    def _with_errors(
        self,
        technologies: list[Technology],
        weather: Source,
        sites: Sites,
        sweeps: Mapping[str, Any],
        uncertainty: Uncertainty,
    ) -> tuple[list[Technology], dict[str, Normal]]:
        """The technologies under `weather.error`, and the distributions of the errors that they take."""
        errors, changed = error_distributions(weather.settings.error), []
        for item in technologies:
            probe = probe_scope(_names(item), sites, sweeps, uncertainty.probe(1024)).values(item)
            changed.append(with_errors(item, sorted(errors.keys() & set(item.model.resources(probe)))))
        added = {name for new, old in zip(changed, technologies, strict=True) for name in new.terms.keys() - old.terms}
        for name in added & {*sweeps, *uncertainty.inputs}:
            block = "sweep" if name in sweeps else "uncertain"
            self.document.report((block, name), "weather.error uses this name. Rename it, or set error: none.")
        if errors and not added:
            self.notes.append("weather.error has no effect: no technology of the study reads that weather.")
        return changed, {name: each for key, each in errors.items() if (name := WEATHER_ERRORS[key].name) in added}

    def _with_weather(
        self,
        sites: Sites,
        weather: Source,
        technologies: list[Technology],
        sweeps: Mapping[str, Any],
        uncertainty: Uncertainty,
    ) -> tuple[Sites, frozenset[str], bool]:
        """Also the kinds of weather read, and whether any weather is synthetic."""
        resources, series, synthetic = set[str](), set[str](), False
        for item in technologies:
            probe = probe_scope(_names(item), sites, sweeps, uncertainty.probe(1024)).values(item)
            resources.update(own := item.model.resources(probe))
            series.update(item.model.series_read(probe, [key for each in own for key in weather.series_held(each)]))
            synthetic |= item.model.synthesises(probe)
        if resources:
            weather.seed, weather.series_needed = self.top.seed, series
            with self.document.at("sites"):
                sites = weather.attach(sites, resources)
            self.notes += [*weather.caveats, *_unread_columns(sites, weather, resources)]
        elif uncertainty.variability != "none" and technologies:
            self.notes.append("weather.variability has no effect: no technology of the study reads weather.")
        return sites, frozenset(resources), synthetic or (bool(resources) and weather.synthetic)

    def _stored(
        self, known: dict[str, Any], technologies: list[Technology], names: list[str]
    ) -> tuple[dict[str, Any], str]:
        top, document = self.top, self.document
        for index, name in enumerate(top.outputs or ()):
            with document.at("outputs", index):
                outputs.require_output(name, known, technologies)
        wanted = top.outputs or [name for name, output in known.items() if not output.on_request]
        if top.objective:
            with document.at("objective"):
                outputs.require_output(top.objective, known, technologies)
                if not known[top.objective].better:
                    raise InputError(
                        "is neither better high nor better low. Choose an output such as lcoe, "
                        "or make a derived one of it with better: lower or higher."
                    )
        stored = {name: output for name, output in known.items() if output.always or name in {*wanted, top.objective}}
        for name in stored.keys() & names:
            block = "sweep" if name in (top.sweep or {}) else "uncertain"
            document.report((block, name), f"is also the name of an output. Rename it, as in my_{name}.")
        if not stored or (top.objective and top.objective not in stored):
            document.raise_problems()
        return stored, top.objective or outputs.default_objective(stored, technologies)

    def _warn(
        self,
        technologies: list[Technology],
        probes: Mapping[str, Values],
        names: list[str],
        objective: str,
        sites: Sites,
    ) -> None:
        used = {name for item in technologies for name in _names(item) | item.needed_for(item.derived)}
        self.notes += [f"{name} is used by no technology, so it changes nothing." for name in names if name not in used]
        owners: dict[str, list[str]] = {}
        for item in technologies:
            values, currency = probes[item.label], self.top.currency
            own = [text for part in item.parts for text in part.warnings(values, item.given, currency)]
            with self.document.at("technologies", item.label):
                own += item.model.review(values, item.given, item.loaded)
            own += [*other_currencies(item, currency), *forgotten_upkeep(item), *costs_left_out(item, technologies)]
            for text in (*own, *unusual_values(item, values, currency, sites.latitude)):
                owners.setdefault(text, []).append(item.label)
        for text, labels in owners.items():
            whose = "Every technology" if len(labels) == len(technologies) > 1 else listed(labels)
            self.notes.append(f"{whose}: {text}")
        self.notes += outputs.objective_warnings(objective, technologies)


def _unread_columns(sites: Sites, weather: Source, resources: set[str]) -> list[str]:
    usual = {f"weather_{each}" for each in ("sun", "wind", "waves", "currents", LONG_TERM, *resources)}
    unread = [name for name in sites.columns if name.startswith("weather_") and name not in usual]
    notes = [f"The site column {name} is not read. {suggest(name, sorted(usual))}" for name in unread]
    if "weather" in sites.columns and weather.name != "files":
        notes.append(
            f"The weather column is not read under source: {weather.name}. Call it weather_sun or weather_wind."
        )
    return notes


def _names(technology: Technology) -> set[str]:
    return {name for term in technology.terms.values() for name in term.value.names}
