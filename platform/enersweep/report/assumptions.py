"""A study's assumptions as tables."""

import json
from typing import Any

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import listed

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


def _parameters(technologies: dict[str, dict[str, Any]]) -> list[list[str]]:
    """One row for each parameter and value, which stays narrow however many technologies there are."""
    rows = []
    for name in dict.fromkeys(key for own in technologies.values() for key in own):
        owners: dict[str, list[str]] = {}
        for label, own in technologies.items():
            if name in own:
                owners.setdefault(_words(own[name]), []).append(label)
        for number, (value, labels) in enumerate(owners.items()):
            rows.append(
                ["" if number else name, value, "all" if len(labels) == len(technologies) else ", ".join(labels)]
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
            name,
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
            _parameters(study["technologies"]),
        ),
        ("Provenance", [], origin),
    ]
    return [table for table in tables if table[2]]
