"""Technologies that are built from others of the study, as a hybrid is from its sources."""

from collections.abc import Iterator, Sequence

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.document import Document
from enersweep_catalog.study.technology import Technology

_NOT_TAKEN = (
    "degradation",
    "om_escalation",
    "replacement_per_kw",
    "investment_credit",
    "production_credit",
    "tax_rate",
)


def check_parts(technologies: Sequence[Technology], document: Document) -> None:
    """Raises if a part is missing, has no hours or has no costs."""
    by_label = {item.label: item for item in technologies}
    hourly = [item.label for item in technologies if isinstance(item.model, HourlyModel)]
    before = len(document.problems)
    for whole, label in ((item.label, label) for item in technologies for label in item.model.made_of):
        with document.at("technologies", whole, "sources", label):
            if label not in hourly:
                problem = f"{label} has no hourly series" if label in by_label else f"no technology {quoted(label)}"
                raise InputError(f"{problem}. {suggest(label, hourly)}")
            if by_label[label].finance is None:
                raise InputError(f"{label} has no costs. Give it a finance, such as annuity, and its capex_per_kw.")
    if len(document.problems) > before:
        document.raise_problems()


def costs_left_out(item: Technology, technologies: Sequence[Technology]) -> Iterator[str]:
    """A whole takes a part's investment, upkeep, decommissioning, lifetime and rates, and none of its other finance."""
    for part in (each for each in technologies if each.label in item.model.made_of and each.finance):
        names = [
            each.name
            for each in part.parts[-1].parameters
            if each.name in _NOT_TAKEN and each.name in part.given - item.given
        ]
        if names:
            yield (
                f"{listed(names)} of {part.label} does not count in the hybrid. Put it in that source's "
                "capex_per_kw or O&M."
            )
