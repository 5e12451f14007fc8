"""Present values of a microgrid's costs, after Kharrich et al. (2019).

Arrays have the axes (..., year, draw), and a year axis of length 1 means every year alike. Payments fall at the
end of each year. `growth` is what a price is multiplied by each year, over 1 plus the discount rate.
"""

import numpy as np

from enersweep_kernels.arrays import Floats


def geometric_sum(factor: Floats, terms: Floats) -> Floats:
    """`factor + factor**2 + ... + factor**terms`."""
    log = np.log(factor)
    level = np.abs(log) < 1e-12
    return np.where(level, terms, factor * np.expm1(terms * log) / np.expm1(np.where(level, 1.0, log)))


def present_value(yearly: Floats, growth: Floats, lifetime: Floats) -> Floats:
    """Of an amount in today's prices that is paid each year. Eq. 13 and 16."""
    if yearly.shape[-2] == 1:
        return yearly * geometric_sum(growth, lifetime)
    year = np.arange(1.0, yearly.shape[-2] + 1)[:, None]
    return np.asarray((yearly * np.where(year <= lifetime, growth**year, 0)).sum(axis=-2, keepdims=True))


def replacement_factor(life: Floats, growth: Floats, lifetime: Floats) -> Floats:
    """The present value of paying 1 every `life` years, but not in the project's last instant. Eq. 14."""
    return geometric_sum(growth**life, np.ceil(lifetime / life - 1e-9) - 1)
