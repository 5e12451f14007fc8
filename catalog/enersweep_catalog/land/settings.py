"""The `land` block of a study file."""

from typing import Any, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from enersweep_catalog.settings import Settings


class Layer(Settings):
    file: str
    """Any vector or raster file that GDAL reads, in any stated projection."""
    layer: str | None = None
    """Of a vector file that has several."""
    where: dict[str, StrictBool | str | list[str]] = Field(default_factory=dict)
    """Properties that select some of a vector file's features."""

    @model_validator(mode="before")
    @classmethod
    def _a_path_will_do(cls, written: Any) -> Any:
        return {"file": written} if isinstance(written, str) else written


class Exclusion(Layer):
    values: list[float] | None = Field(None, min_length=1)
    """A raster's classes. With none of `values`, `above` and `below`, it is every pixel that is not 0."""
    above: float | None = None
    below: float | None = None
    """With `above` too: what lies outside the two, or between them if `above` is the lower."""
    buffer_m: float = Field(0, ge=0, le=500_000)
    """Also exclude the land within this distance."""
    invert: bool = False
    """Exclude everything else, after the buffer."""

    @field_validator("values", mode="before")
    @classmethod
    def _one_will_do(cls, values: Any) -> Any:
        return [values] if isinstance(values, int | float) else values

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if self.values and (self.above is not None or self.below is not None):
            raise ValueError("give either values, or above and below")
        return self


class LandSettings(Settings):
    exclude: list[Exclusion] = Field(default_factory=list)
    """Gives `site.usable_km2`: each cell's part inside the outline, less these."""
    distance_to: dict[str, Layer] = Field(default_factory=dict)
    """Gives `site.<name>`: km from the site to the nearest feature."""
    mean_of: dict[str, Layer] = Field(default_factory=dict)
    """Gives `site.<name>`: a raster's mean over the cell."""
    resolution_m: float | None = Field(None, ge=1, le=10_000)
    """The pixels that land is counted in: 100 m, or up to 1 km where every raster and buffer is coarser."""

    @field_validator("exclude", mode="before")
    @classmethod
    def _one_will_do(cls, exclude: Any) -> Any:
        return [exclude] if isinstance(exclude, str | dict) else exclude
