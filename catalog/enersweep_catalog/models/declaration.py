"""How a model declares itself. Validation, the catalog, the cube's attributes and the docs all read this."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models.case import Case
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats

Values = Mapping[str, Array]
Loads = Mapping[str, Mapping[str, Any]]
"""By choice and text: what `Choice.load` made."""


@dataclass(frozen=True)
class Parameter:
    """A number, which a study may give as any expression. A dotted name reaches into a nested setting."""

    name: str
    unit: str
    """`{currency}` stands for the study's currency."""
    description: str
    default: float | None = None
    required: bool = False
    low: float = 0
    high: float = math.inf
    positive: bool = False
    """`low` itself is not allowed."""
    whole: bool = False
    fraction: bool = False
    """Often written as a percentage by mistake."""
    hourly: bool = False
    """A change reruns the hours."""
    yearly: bool = False
    """It may differ between project years."""
    keywords: Mapping[str, float] = field(default_factory=dict)
    """Words that stand for a value, which need not lie in the range."""
    excludes: str | None = None
    """A parameter that cannot be given with this one."""
    listed: bool = True
    """Shown in the catalog."""
    usual: tuple[float, float] | None = None
    """A value outside this gets a note. Money is in euros."""
    slip: str = ""
    """The likely mistake behind such a value."""

    @property
    def usual_range(self) -> tuple[float, float] | None:
        """`usual`, or else within a factor of ten of the default. A size, which has neither, may be anything."""
        if self.usual or not self.default or self.default < 0 or self.name == "capacity_kw":
            return self.usual
        return max(self.default / 10, self.low), min(self.default * 10, self.high)

    @property
    def range_text(self) -> str:
        low = f"above {self.low:g}" if self.positive else f"{self.low:g}"
        if math.isinf(self.high):
            return "any number" if math.isinf(self.low) else low if self.positive else f"{low} or more"
        return f"{low}, up to {self.high:g}" if self.positive else f"{low} to {self.high:g}"


@dataclass(frozen=True)
class Choice:
    """A word, which a study may also take from a sweep or a site column."""

    name: str
    description: str
    options: tuple[str, ...] = ()
    """Empty if any text is allowed. Booleans are `true` and `false`."""
    default: str | None = None
    required: bool = False
    load: Callable[[str, Mapping[str, str], InputFiles], Any] | None = None
    """Turns the text, such as a device's name or a path, into what the model uses, before any work.
    Its second argument holds the technology's fixed choices. It raises `InputError`."""
    listed: bool = True


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    long_name: str
    better: Literal["higher", "lower"] | None = None
    on_request: bool = False
    """Stored only when the study lists it in `outputs`."""
    needs: tuple[str, ...] = ()
    """It exists only where one of these parameters is given."""
    usual: tuple[float, float] | None = None
    """A mean outside this gets a note. Money is in euros."""
    always: bool = False
    """Stored even when the study's `outputs` leave it out, as rankings need it."""


@dataclass(frozen=True)
class Detail:
    """An output with axes of its own, for the median of each uncertain input: `details/<technology>`."""

    name: str
    unit: str
    long_name: str
    axes: Mapping[str, Array]
    """Each further dimension's labels."""
    axis_units: Mapping[str, str] = field(default_factory=dict)


class Work(NamedTuple):
    """What one technology asks for at one site."""

    values: Values
    """The first site's parameters, with two draws at most."""
    designs: int
    """Distinct sets of hourly parameters, at most."""
    cells: int
    """Combinations of sweep values."""
    rows: int
    """Draws, and the rows of sensitivity designs."""
    steps: int


class Declared:
    name: ClassVar[str]
    description: ClassVar[str]
    version: ClassVar[int] = 1
    """Raise it when results change, so that older cubes are not resumed."""
    parameters: ClassVar[tuple[Parameter | Choice, ...]]
    outputs: ClassVar[tuple[Output, ...]]
    lcoe_basis: ClassVar[Literal["real", "nominal"] | None] = None

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        """What is wrong between parameters, as (parameter, message). `values` spans a probe of the study."""
        return iter(())

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        return iter(())

    def details(self, values: Values) -> list[Detail]:
        return []


class Model(Declared):
    takes_finance: ClassVar[bool] = True
    """False for a model that has costs of its own."""
    made_of: tuple[str, ...] = ()
    """The labels of the study's other technologies that it is built from. `Case.parts` then holds them."""
    objective: str | None = None
    """What a study that has this model is ranked by, unless it says otherwise."""

    def fitted(self, written: Mapping[str, Any], is_text: Callable[[Any], bool]) -> "Model":
        """The model for one technology, where its parameters depend on what that says. It may raise `InputError`.

        `is_text` tells whether a value names a sweep or a site column of words.
        """
        return self

    def own_finance(self, name: str) -> "Finance | None":
        """What a finance's name means for a model with costs of its own. It raises `InputError` if nothing."""
        raise InputError(f"a {self.name} has costs of its own. Remove finance.")

    @property
    def source(self) -> str | None:
        """A digest of its code, if that is the user's."""
        return None

    def performance_ratio(self, values: Values) -> Array | None:
        """What scales the power that it has worked out."""
        return values.get("performance_ratio")

    def resources(self, values: Values) -> Collection[str]:
        """The kinds of weather that it reads."""
        return ()

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        """Of the series that a grid holds for its resources, those that it reads. The others are not fetched."""
        return [key for key in held if not key.startswith("wind_direction")]

    def review(self, values: Values, given: Collection[str], loaded: Loads) -> Iterator[str]:
        """Like `warnings`, for what needs the files that its choices name. It may raise `InputError`."""
        return iter(())

    def runs(self, values: Values, rows: int) -> int:
        """About how often the hours run for one cell, where they depend on the draw."""
        return rows

    def synthesises(self, values: Values) -> bool:
        """Whether it makes up some of its own weather."""
        return False

    def seconds(self, work: Work) -> float:
        """The rough time for one site, which sizes blocks. It must not depend on the machine."""
        return 0.0

    def evaluate(self, case: Case) -> dict[str, Array]:
        """Outputs that broadcast to (site, *sweeps, 1, draw), and details as (site, *sweeps, *axes).

        A `capacity_factor`, which may keep its year axis, gives `energy` and feeds the finance model.
        """
        raise NotImplementedError


class Finance(Declared):
    seconds_per_draw: ClassVar[float]
    lcoe_basis = "real"

    def evaluate(self, values: Values, yield_per_kw: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        """Outputs for the whole plant, from each project year's kWh per kW."""
        raise NotImplementedError

    def at_capacity_factor(self, values: Values, factor: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        """The same, from each project year's capacity factor."""
        return self.evaluate(values, factor * HOURS_PER_YEAR, wanted)

    def describe(self, central: Values, yield_per_kw: Floats) -> dict[str, Floats]:
        """Each of `details` as (site, *sweeps, *axes), from the values and the yield at the median inputs."""
        return {}
