"""Which outputs a study's technologies can give, which are stored, and which one ranks them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.models import finances, models
from enersweep_catalog.models.common import DISCOUNTED_WEATHER_FACTOR, ENERGY_SPANS, WEATHER_FACTOR
from enersweep_catalog.models.declaration import Output
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.technology import Technology


def available_outputs(
    technology: Technology, yearly: Collection[str], variability: str, currency: str
) -> dict[str, Output]:
    """`yearly` names the inputs that are drawn each year."""
    model, terms = technology.model, technology.terms
    outputs = list(model.outputs)
    weather_varies = variability != "none" and isinstance(model, HourlyModel)
    own = [terms[item.name] for item in model.parameters if item.name in terms and item.name != "emission_factor"]
    if model.takes_finance and (weather_varies or any(term.value.names & set(yearly) for term in own)):
        outputs += ENERGY_SPANS.values()
    outputs += [WEATHER_FACTOR, DISCOUNTED_WEATHER_FACTOR] * weather_varies
    outputs += technology.finance.outputs if technology.finance else ()
    return {
        output.name: replace(output, unit=output.unit.replace("{currency}", currency))
        for output in outputs
        if not output.needs or any(name in terms for name in output.needs)
    }


def require_output(name: str, known: Collection[str], technologies: Sequence[Technology]) -> None:
    if name in known:
        return
    for output in (output for technology in technologies for part in technology.parts for output in part.outputs):
        if output.name == name:
            raise InputError(f"{name} needs {' or '.join(output.needs)}. Give it to a technology.")
    for kind, parts in (("finance", finances()), ("model", models())):
        if owners := [part.name for part in parts.values() if any(output.name == name for output in part.outputs)]:
            raise InputError(f"{name} is an output of {kind}: {' or '.join(owners)}. Choose that, or remove it here.")
    raise InputError(f"no technology of the study gives {quoted(name)}. {suggest(name, known)}")


def default_objective(stored: Mapping[str, Output], technologies: Sequence[Technology] = ()) -> str:
    asked = [item.model.objective for item in technologies if item.model.objective]
    ranked = [name for name, output in stored.items() if output.better]
    return next(
        name for name in (*asked, "lcoe", "lcoe_leveraged", "capacity_factor", *ranked, *stored) if name in stored
    )


def objective_warnings(objective: str, technologies: Sequence[Technology]) -> list[str]:
    notes = []
    if objective == "npv" and any("price_margin" in technology.terms for technology in technologies):
        notes.append("The objective npv is priced by margin, so it only grows with cost. Rank by lcoe instead.")
    elif any("price_margin" in technology.terms for technology in technologies):
        notes.append(
            "The price is a margin on cost, so a dearer plant has a higher net present value. Do not choose by it."
        )
    if objective == "lcoe" and {"real", "nominal"} <= {technology.lcoe_basis for technology in technologies}:
        notes.append("The ranking mixes real and nominal lcoe (see lcoe_basis), which inflation makes unequal.")
    return notes
