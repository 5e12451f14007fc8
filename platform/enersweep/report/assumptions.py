"""A study's assumptions as tables."""

import json
import re
from typing import Any

from enersweep.figures.words import capital, in_words
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import listed
from enersweep_catalog.models import finances, models
from enersweep_catalog.models.microgrid.outputs import SIZE_NAMES

Table = tuple[str, list[str], list[list[str]]]


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key}: {f'({_words(item)})' if isinstance(item, dict) else _words(item)}"
            for key, item in value.items()
            if item not in ({}, [])
        )
    if isinstance(value, list):
        return f"[{listed(map(_words, value), 24)}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.6g}" if isinstance(value, float) else str(value)


def _with_ranges(written: dict[str, Any]) -> dict[str, Any]:
    """A size that is optimised shows its range, in place of its bounds and its unused default."""
    own = {key: value for key, value in written.items() if ".optimize." not in key}
    for size in (key.removesuffix(".optimize.0") for key in written if key.endswith(".optimize.0")):
        own[size] = f"chosen from {_words(written[f'{size}.optimize.0'])} to {_words(written[f'{size}.optimize.1'])}"
    unused = {name for name in SIZE_NAMES if own.get(name) == 0} if own["model"] == "microgrid" else set()
    absent = tuple(name.partition("_")[0] + "_" for name in unused if not (name == "pv_area" and "pv_kw" in own))
    return {key: value for key, value in own.items() if key not in unused and not key.startswith(absent)}


def _meaning(name: str, technologies: dict[str, dict[str, Any]], currency: str) -> str:
    """A parameter in words, with its unit."""
    declared = {**models(), **finances()}
    parts = [
        declared.get(own.get(kind, "")) for own in technologies.values() if name in own for kind in ("finance", "model")
    ]
    item = next((item for part in parts if part for item in part.parameters if item.name == name), None)
    unit = getattr(item, "unit", "kW" if name.startswith("sources.") else "1").replace("{currency}", currency)
    return capital(in_words(re.sub(r"_per_k\w+$", "", name))) + f" ({unit})" * (unit != "1")


def _parameters(written: dict[str, dict[str, Any]], currency: str) -> list[list[str]]:
    """One row for each parameter and value, which stays narrow however many technologies there are."""
    technologies = {label: _with_ranges(own) for label, own in written.items()}
    rows = []
    for name in dict.fromkeys(key for own in technologies.values() for key in own):
        owners: dict[str, list[str]] = {}
        for label, own in technologies.items():
            if name in own:
                owners.setdefault(_words(own[name]), []).append(label)
        for number, (value, labels) in enumerate(owners.items()):
            rows.append(
                [
                    "" if number else _meaning(name, technologies, currency),
                    value,
                    "all" if len(labels) == len(technologies) else ", ".join(map(in_words, labels)),
                ]
            )
    return rows


def assumptions(cube: StoredCube) -> list[Table]:
    study, sites = cube.study, cube.root["site"]
    reads_weather = "weather" in cube.groups
    general = {
        "Sites": f"{sites.size:,}: {listed(sites[:8].to_numpy().tolist() + [''] * (sites.size - 8), 8)}",
        "Weather": _words(study["weather"]) if reads_weather else "",
        "Land": _words(study.get("land", {})),
        "Sweeps": _words(study["sweep"]),
        "Sampling": _words({**study["sampling"], "seed": study["seed"]}) if study["sampling"]["draws"] > 1 else "",
        "Correlations": ", ".join(f"{a} with {b}: {rank:g}" for a, b, rank in study["correlations"]),
        "Sensitivity": "; ".join(map(_words, study["sensitivity"])),
        "Analyses": "; ".join(
            f"{name} ({_words(own)})".removesuffix(" ()") for step in study["analyses"] for name, own in step.items()
        ),
        "Derived": "; ".join(f"{name} = {own['expression']}" for name, own in study.get("derived", {}).items()),
        "Objective": study["objective"],
    }
    inputs = [
        [
            capital(in_words(name)) + f" ({name})" * (in_words(name) != name),
            own["distribution"],
            _words({k: v for k, v in own.items() if k not in ("distribution", "each")}),
            own["each"],
        ]
        for name, own in study["uncertain"].items()
    ]
    hashes = list(json.loads(cube.attrs["input_hashes"]).items())
    origin = [["Fingerprint", cube.attrs["fingerprint"][:16]], ["Versions", _words(json.loads(cube.attrs["versions"]))]]
    origin += [[name, f"SHA-256 {digest[:16]}" if len(digest) == 64 else digest] for name, digest in hashes[:30]]
    origin += [[f"{len(hashes) - 30:,} more files", "See the cube"]] * (len(hashes) > 30)
    tables: list[Table] = [
        ("The study", [], [[key, value] for key, value in general.items() if value]),
        ("Uncertain inputs", ["Input", "Distribution", "Parameters", "Drawn for each"], inputs),
        (
            "Parameters, with defaults filled in",
            ["Parameter", "Value", "Technologies"],
            _parameters(study["technologies"], study["currency"]),
        ),
        ("Provenance", [], origin),
    ]
    return [table for table in tables if table[2]]
