"""What a cube records so that a later study can tell which of its parts still stand."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from enersweep_flows.products.product import Product


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Basis:
    versions: Mapping[str, int]
    """Of the models."""
    years: int
    """Project years that are drawn for; 0 if nothing differs between them."""
    cell_inputs: str
    """A digest of the files that the cells depend on, which leaves out those that only an analysis reads."""
    inputs: str
    """Of all the files, as in each block's record."""
    products: Sequence[str]
    """For each product, a digest of what it is asked for."""


def product_key(product: Product, asked: Any, sites: str, inputs: str) -> str:
    """`sites` and `inputs` are digests. Only a sum over sites can depend on the other sites, or read a file itself."""
    variables = [
        (each.path, each.unit, {dim: labels.tolist() for dim, labels in each.axes.items()})
        for each in product.variables
    ]
    summed = any(each.first == "site_tile" for each in product.variables)
    return digest(
        type(product).__name__, variables, asked, inputs * summed, sites * (summed and not product.adds_site_by_site)
    )
