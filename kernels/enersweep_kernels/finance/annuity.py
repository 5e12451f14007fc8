"""Level yearly cost of a project, after Tizgui et al. (2018). Rates are fractions."""

import numpy as np

from enersweep_kernels.arrays import Floats


def real_rate(discount_rate: Floats, inflation: Floats) -> Floats:
    """The discount rate net of inflation (Fisher's relation)."""
    return (discount_rate - inflation) / (1 + inflation)


def capital_recovery_factor(rate: Floats, years: Floats) -> Floats:
    """Share of a present cost to pay each year so as to repay it in `years`; `1 / years` at rate 0."""
    free = np.abs(rate) < 1e-12
    safe_rate = np.where(free, 1.0, rate)
    return np.where(free, 1 / years, safe_rate / -np.expm1(-years * np.log1p(safe_rate)))


def net_present_cost(
    investment: Floats, yearly_cost: Floats, final_cost: Floats, rate: Floats, years: Floats
) -> Floats:
    """The investment, plus a cost at the end of each year and one more at the end of the last."""
    return investment + yearly_cost / capital_recovery_factor(rate, years) + final_cost * (1 + rate) ** -years
