"""Which rankings leave out a design that misses its target."""

FEASIBLE = "feasible"
"""The output that is 0, in every draw, for such a design."""


def heeds_target(output: str, unit: str, better: str | None, objective: str, currency: str) -> bool:
    """True of money and of the objective. What says how far a design misses, such as its availability, ranks all."""
    return output == objective or (better is not None and currency in unit)
