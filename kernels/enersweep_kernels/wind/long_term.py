"""A short mast's wind over a long reference's years, by the variance ratio in each sector (Rogers et al. 2005).

Least squares would flatten the speeds, and so understate the energy.
"""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Flags, Floats, Integers
from enersweep_kernels.marine.climate import sectors_of

SECTORS = 12
# A sector with fewer common steps than this takes the line of all sectors together.
_FEWEST_STEPS = 30


class Lines(NamedTuple):
    """One for each sector, and a last one for steps without a direction."""

    slope: Floats
    offset: Floats

    def predict(self, reference: Floats, sector: Integers) -> Floats:
        return np.maximum(self.offset[sector] + self.slope[sector] * reference, 0)


def known_sectors(direction: Floats) -> Integers:
    """`SECTORS` stands for an unknown direction."""
    known = (direction >= 0) & (direction <= 360)
    return np.where(known, sectors_of(np.where(known, direction, 0), SECTORS), SECTORS)


def fit_lines(mast: Floats, reference: Floats, sector: Integers) -> Lines:
    """From steps that both have."""

    def line(rows: Flags | slice) -> tuple[float, float]:
        slope = mast[rows].std() / reference[rows].std()
        return float(slope), float(mast[rows].mean() - slope * reference[rows].mean())

    overall, members = line(slice(None)), [sector == each for each in range(SECTORS)]
    lines = [line(rows) if rows.sum() >= _FEWEST_STEPS and np.ptp(reference[rows]) else overall for rows in members]
    return Lines(*np.array([*lines, overall]).T)


def leave_out_error(mast: Floats, reference: Floats, sector: Integers, period: Integers) -> float:
    """The root mean square of the relative error in each period's mean, when it is predicted from the others."""
    errors, sizes = [], []
    for left_out in (period == each for each in np.unique(period)):
        lines = fit_lines(mast[~left_out], reference[~left_out], sector[~left_out])
        errors.append(lines.predict(reference[left_out], sector[left_out]).mean() - mast[left_out].mean())
        sizes.append(left_out.sum())
    return float(np.sqrt(np.average(np.square(errors), weights=sizes)) / mast.mean())
