"""Technologies that are built from others of the study, as a hybrid is from its sources."""

from collections.abc import Sequence

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.document import Document
from enersweep_catalog.study.technology import Technology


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
