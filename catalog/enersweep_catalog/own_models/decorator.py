"""What a user may say about a function, beyond its signature."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeVar, overload

from pydantic import Field

from enersweep_catalog.settings import Settings
from enersweep_catalog.study.document import Document

Function = TypeVar("Function", bound=Callable[..., Any])
_MARK = "enersweep_declaration"


class Declaration(Settings):
    units: dict[str, str] = Field(default_factory=dict)
    ranges: dict[str, tuple[float | None, float | None]] = Field(default_factory=dict)
    better: dict[str, Literal["higher", "lower"]] = Field(default_factory=dict)
    descriptions: dict[str, str] = Field(default_factory=dict)
    vectorized: bool = True


def declaration_of(function: Any) -> Declaration:
    if isinstance(function, partial) and not hasattr(function, _MARK):
        return declaration_of(function.func)
    return Declaration.model_validate(getattr(function, _MARK, {}))


@overload
def model(function: Function, /) -> Function: ...
@overload
def model(
    *,
    units: Mapping[str, str] | None = None,
    ranges: Mapping[str, Sequence[float | None]] | None = None,
    better: Mapping[str, str] | None = None,
    descriptions: Mapping[str, str] | None = None,
    vectorized: bool = True,
) -> Callable[[Function], Function]: ...
def model(function: Any = None, /, **said: Any) -> Any:
    """Say more about a function that serves as a model. It can still be called as before.

    Parameters
    ----------
    units : mapping, optional
        By argument or output. ``{currency}`` stands for the study's currency.
    ranges : mapping, optional
        By argument, its valid ``(low, high)``. Either may be None.
    better : mapping, optional
        By output, ``"higher"`` or ``"lower"``. Only such an output can be the objective.
    descriptions : mapping, optional
        By argument or output, its name in words.
    vectorized : bool, default True
        False for a function that takes one case at a time, as plain numbers.

    Examples
    --------
    >>> @enersweep.model(units={"power": "kW"}, ranges={"head": (0, None)}, better={"power": "higher"})
    ... def hydro(flow, head=20):
    ...     return {"power": 9.81 * flow * head}
    >>> round(hydro(2)["power"])
    392
    """
    document = Document("enersweep.model")
    declaration = document.parse(Declaration, {key: value for key, value in said.items() if value is not None})
    document.raise_problems()
    assert declaration is not None

    def marked(function: Function) -> Function:
        setattr(function, _MARK, declaration.model_dump())
        return function

    return marked if function is None else marked(function)
