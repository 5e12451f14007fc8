"""A single owner's yearly cash flows, with debt, depreciation and tax as NREL's SAM has them.

Prices, costs and degradation move from the second year on. Cover ratios are before tax.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, common_shape
from enersweep_kernels.compiled import inlined, lean
from enersweep_kernels.finance.returns import internal_rate_of_return, payback_years


class ProjectTerms(NamedTuple):
    """Arrays that broadcast to (cells..., year, draw), for a plant of any size. Rates are fractions."""

    investment: Floats
    om: Floats
    decommissioning: Floats
    discount_rate: Floats
    inflation: Floats
    lifetime: Floats
    degradation: Floats
    equity_share: Floats
    """With a `dscr`, the least."""
    loan_rate: Floats
    loan_years: Floats
    dscr: Floats
    """Above 0, the debt is sculpted to this cover."""
    tax_rate: Floats
    depreciation: Floats
    """A place in `DEPRECIATIONS`."""
    depreciation_years: Floats
    tax_losses: Floats
    """A place in `TAX_LOSSES`."""
    investment_credit: Floats
    production_credit: Floats
    construction_months: Floats
    construction_rate: Floats
    price_escalation: Floats
    om_escalation: Floats
    energy: Floats
    price: Floats
    """NaN for none: costs of energy are then those at the break-even price."""


DEPRECIATIONS = ("straight_line", "macrs_5", "declining")
TAX_LOSSES = ("carried", "cashed", "lost")
MEASURES = ("lcoe", "lcoe_nominal", "npv", "irr", "payback", "min_dscr", "break_even_price", "debt")
ITEMS = (
    "revenue",
    "running costs",
    "replacements",
    "interest",
    "repayments",
    "tax",
    "credits",
    "equity",
    "to the owner",
)
"""What each is in the owner's cash flow, so costs are below 0. The last is the sum of the others."""

_LCOE, _NOMINAL_LCOE, _NPV, _IRR, _PAYBACK, _COVER, _BREAK_EVEN, _DEBT = range(8)
_INVESTMENT, _OM, _DECOMMISSIONING, _DISCOUNT_RATE, _INFLATION, _LIFETIME, _DEGRADATION, _EQUITY = range(8)
_LOAN_RATE, _LOAN_YEARS, _DSCR, _TAX_RATE, _METHOD, _WRITE_OFF_YEARS, _LOSSES, _ITC, _PTC = range(8, 17)
_MONTHS, _BUILDING_RATE, _PRICE_RISE, _OM_RISE, _ENERGY, _PRICE, _REPLACEMENTS = range(17, 24)
# Rows of the schedule, which holds all that the level of the price does not change. Its columns are years, from 0.
_DISCOUNT, _INDEX, _SALES, _UPKEEP, _PRICES, _SAVING, _ALLOWANCE, _TAX, _CREDIT, _FLOW = range(10)
_INTEREST, _SERVICE, _TAX_PAID, _ROWS = range(10, 14)
_MACRS_5 = np.array([0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576])
_CREDIT_YEARS = 10


class _Packed(NamedTuple):
    """Every term's values in one array, so that the kernel is compiled once for any number of terms."""

    values: Floats
    starts: Integers
    """(cell, term)."""
    year_steps: Integers
    draw_steps: Integers


def _packed(terms: ProjectTerms, replacements: Sequence[tuple[Floats, Floats]]) -> tuple[_Packed, tuple[int, ...], int]:
    """Also the shape (cells..., draws), and the longest life."""
    arrays = [np.asarray(each, np.float64) for each in (*terms, *(each for pair in replacements for each in pair))]
    *cells, years, draws = common_shape((1, 1), *(each.shape for each in arrays))
    lifetime = round(float(np.fmax.reduce(arrays[_LIFETIME].ravel(), initial=1)))
    if 1 < years < lifetime:
        raise ValueError(f"yearly terms cover {years} years of a {lifetime}-year project")
    starts, steps, first = np.empty((*cells, len(arrays)), np.int64), np.zeros((2, len(arrays)), np.int64), 0
    for term, array in enumerate(arrays):
        *own, own_years, own_draws = (1,) * (len(cells) + 2 - array.ndim) + array.shape
        starts[..., term] = first + np.arange(math.prod(own)).reshape(own) * own_years * own_draws
        steps[:, term], first = (own_draws * (own_years > 1), own_draws > 1), first + array.size
    values = np.concatenate([each.ravel() for each in arrays])
    return _Packed(values, starts.reshape(-1, len(arrays)), *steps), (*cells, draws), lifetime


def project_measures(
    terms: ProjectTerms, measures: Sequence[str], replacements: Sequence[tuple[Floats, Floats]] = ()
) -> dict[str, Floats]:
    """The chosen `MEASURES`, each as (cells..., 1, draw). Undefined values are NaN.

    Each replacement is its cost today and the years between two. None is made in the last year.
    """
    packed, shape, lifetime = _packed(terms, replacements)
    slots = np.array([measures.index(name) if name in measures else -1 for name in MEASURES])
    results = np.full((len(measures), len(packed.starts), shape[-1]), np.nan)
    _run(*packed, _scratch(packed, lifetime), slots, results, np.empty((0, 0, 0, 0)))
    return {name: results[slot].reshape(*shape[:-1], 1, -1) for slot, name in enumerate(measures)}


def project_flows(terms: ProjectTerms, replacements: Sequence[tuple[Floats, Floats]] = ()) -> Floats:
    """`ITEMS` as (cells..., draw, item, year), from year 0. They are NaN after a project's end."""
    packed, shape, lifetime = _packed(terms, replacements)
    flows = np.full((len(packed.starts), shape[-1], len(ITEMS), lifetime + 1), np.nan)
    _run(*packed, _scratch(packed, lifetime), np.full(len(MEASURES), -1), np.empty((0, *flows.shape[:2])), flows)
    return flows.reshape(*shape, len(ITEMS), -1)


def _scratch(packed: _Packed, lifetime: int) -> tuple[Floats, Floats, Integers]:
    return np.empty(packed.starts.shape[1]), np.zeros((_ROWS, lifetime + 1)), np.flatnonzero(packed.year_steps)


@inlined
def _write_off(s: Floats, base: float, method: float, span: float, years: int) -> None:
    """Declining is at twice the straight line's rate, until the straight line over what is left gives more."""
    left, share = base, 1 / span
    for year in range(1, years + 1):
        if method == 1:
            taken = base * _MACRS_5[year - 1] if year <= _MACRS_5.size else 0.0
        elif method == 2:
            taken = min(left, left * max(2 * share, 1 / max(span - year + 1, 1.0)))
        else:
            taken = min(left, base * share)
        s[_ALLOWANCE, year], left = taken, left - taken


@inlined
def _replace(s: Floats, cost: float, every: float, years: int) -> None:
    """Each is saved for in equal parts since the last, and written off by `macrs_5` from its own year."""
    last, due = 0, every
    while cost > 0 and every >= 1 and round(due) < years:
        year = round(due)
        price = cost * s[_INDEX, year]
        for saving in range(last + 1, year + 1):
            s[_SAVING, saving] += price / (year - last)
        for later in range(min(_MACRS_5.size, years - year + 1)):
            s[_ALLOWANCE, year + later] += price * _MACRS_5[later]
        last, due = year, due + every


@lean
def _schedule(
    values: Floats, places: Integers, year_steps: Integers, draw_steps: Integers, draw: int, yearly: Integers,
    t: Floats, s: Floats, years: int, cost: float,
) -> tuple[float, float]:  # fmt: skip
    """Fill the schedule, and give the energy discounted at the nominal and at the real rate."""
    discount = index = ageing = rise = upkeep_rise = 1.0
    nominal = real = 0.0
    per_year, priced = 1 / (1 + t[_DISCOUNT_RATE]), t[_PRICE] == t[_PRICE]
    level = 1.0
    for year in range(1, years + 1):
        if year > 1:
            for term in yearly:
                t[term] = values[places[term] + draw * draw_steps[term] + (year - 1) * year_steps[term]]
            if year_steps[_DISCOUNT_RATE]:
                per_year = 1 / (1 + t[_DISCOUNT_RATE])
            index, ageing = index * (1 + t[_INFLATION]), ageing * (1 - t[_DEGRADATION])
            rise, upkeep_rise = rise * (1 + t[_PRICE_RISE]), upkeep_rise * (1 + t[_OM_RISE])
        discount, level, energy = discount * per_year, level * (1 + t[_INFLATION]), t[_ENERGY] * ageing
        nominal, real = nominal + discount * energy, real + discount * level * energy
        s[_DISCOUNT, year], s[_INDEX, year] = discount, index
        s[_SALES, year], s[_UPKEEP, year] = energy * rise, t[_OM] * index * upkeep_rise
        s[_PRICES, year], s[_SAVING, year], s[_TAX, year] = t[_PRICE] if priced else 0.0, 0.0, t[_TAX_RATE]
        s[_CREDIT, year] = t[_PTC] * energy if year <= _CREDIT_YEARS else 0.0
    s[_CREDIT, 1] += t[_ITC] * cost
    _write_off(s, cost * (1 - t[_ITC] / 2), t[_METHOD], t[_WRITE_OFF_YEARS], years)
    for term in range(_REPLACEMENTS, t.size, 2):
        _replace(s, t[term], t[term + 1], years)
    return nominal, real


@inlined
def _revenue(s: Floats, year: int, price: float) -> float:
    """At one first-year price or, if that is NaN, at each year's own."""
    return s[_SALES, year] * (price if price == price else s[_PRICES, year])  # type: ignore[no-any-return]


@lean
def _settle(t: Floats, s: Floats, years: int, cost: float, price: float) -> tuple[float, float, float, float]:
    """Fill in the flows at a price. Gives their present value, that of the revenue, the debt and its lowest cover."""
    term, rate, debt = min(round(t[_LOAN_YEARS]), years), t[_LOAN_RATE], (1 - t[_EQUITY]) * cost
    if debt > 0:
        carried, factor, per_year = 0.0, 1.0, 1 / (1 + rate)
        for year in range(1, term + 1):
            cash = _revenue(s, year, price) - s[_UPKEEP, year] - s[_SAVING, year]
            s[_SERVICE, year], factor = max(cash, 0.0) if t[_DSCR] > 0 else 1.0, factor * per_year
            carried += factor * s[_SERVICE, year]
        debt = min(debt, carried / t[_DSCR]) if t[_DSCR] > 0 else debt
        scale = debt / carried if carried > 0 else 0.0
    else:
        term, scale = 0, 0.0
    value = s[_FLOW, 0] = debt - cost
    owed, losses, sold, cover = debt, 0.0, 0.0, np.inf
    for year in range(1, years + 1):
        revenue = _revenue(s, year, price)
        margin = revenue - s[_UPKEEP, year]
        service, interest = (scale * s[_SERVICE, year], owed * rate) if year <= term else (0.0, 0.0)
        owed -= service - interest
        if (margin - s[_SAVING, year]) < cover * service and service > 0:
            cover = (margin - s[_SAVING, year]) / service
        if year == years:
            margin -= t[_DECOMMISSIONING] * s[_INDEX, year]
        profit = margin - s[_ALLOWANCE, year] - interest - losses
        losses = max(-profit, 0.0) if t[_LOSSES] == 0 else 0.0
        tax = s[_TAX, year] * (profit if t[_LOSSES] == 1 else max(profit, 0.0))
        flow = margin - s[_SAVING, year] - service - tax + s[_CREDIT, year]
        s[_FLOW, year], s[_INTEREST, year], s[_SERVICE, year], s[_TAX_PAID, year] = flow, interest, service, tax
        value, sold = value + s[_DISCOUNT, year] * flow, sold + s[_DISCOUNT, year] * revenue
    return value, sold, debt, cover if cover < np.inf else np.nan


@lean
def _break_even(t: Floats, s: Floats, years: int, cost: float, energy: float) -> float:
    """By secants, kept within a bracket once there is one. Value is piecewise linear in price, so few are needed."""
    if not energy > 0:
        return np.nan
    size, low, high = max(cost, t[_OM], 1e-9), -np.inf, np.inf
    before = size / energy
    earlier = _settle(t, s, years, cost, before)[0]
    price = before - earlier / (energy * (1 - s[_TAX, 1]))
    for _ in range(60):
        value = _settle(t, s, years, cost, price)[0]
        if not abs(value) > 1e-11 * size or value == earlier:
            return price if abs(value) < 1e-6 * size else np.nan
        low, high = (price, high) if value < 0 else (low, price)
        ahead = price - value * (price - before) / (value - earlier)
        before, earlier = price, value
        price = ahead if low < ahead < high or not np.isfinite(low + high) else (low + high) / 2
    return np.nan


@inlined
def _list_items(t: Floats, s: Floats, years: int, price: float, out: Floats) -> None:
    for item in range(len(out)):
        out[item, 0] = s[_FLOW, 0] if item >= len(out) - 2 else 0.0
    for year in range(1, years + 1):
        closing = t[_DECOMMISSIONING] * s[_INDEX, year] if year == years else 0.0
        out[0, year], out[1, year], out[2, year] = (
            _revenue(s, year, price),
            -s[_UPKEEP, year] - closing,
            -s[_SAVING, year],
        )
        out[3, year], out[4, year] = -s[_INTEREST, year], s[_INTEREST, year] - s[_SERVICE, year]
        out[5, year], out[6, year], out[7, year], out[8, year] = (
            -s[_TAX_PAID, year],
            s[_CREDIT, year],
            0.0,
            s[_FLOW, year],
        )


@inlined
def _put(results: Floats, slot: int, cell: int, draw: int, value: float) -> None:
    if slot >= 0:
        results[slot, cell, draw] = value


@lean
def _run(
    values: Floats, starts: Integers, year_steps: Integers, draw_steps: Integers,
    scratch: tuple[Floats, Floats, Integers], slots: Integers, results: Floats, flows: Floats,
) -> None:  # fmt: skip
    t, s, yearly = scratch
    for cell in range(len(starts)):
        places = starts[cell]
        for draw in range(results.shape[2]):
            total = 0.0
            for term in range(t.size):
                t[term] = values[places[term] + draw * draw_steps[term]]
                total += t[term] if term != _PRICE else 0.0
            if not np.isfinite(total):
                continue
            years, priced = round(t[_LIFETIME]), t[_PRICE] == t[_PRICE]
            cost = t[_INVESTMENT] * (1 + t[_BUILDING_RATE] * t[_MONTHS] / 24)
            nominal, real = _schedule(values, places, year_steps, draw_steps, draw, yearly, t, s, years, cost)
            even = _break_even(t, s, years, cost, nominal) if slots[_BREAK_EVEN] >= 0 or not priced else np.nan
            price = np.nan if priced else even
            if not priced and even != even:
                continue
            value, sold, debt, cover = _settle(t, s, years, cost, price)
            _put(results, slots[_LCOE], cell, draw, (sold - value) / real if real > 0 else np.nan)
            _put(results, slots[_NOMINAL_LCOE], cell, draw, (sold - value) / nominal if nominal > 0 else np.nan)
            _put(results, slots[_NPV], cell, draw, value)
            _put(results, slots[_COVER], cell, draw, cover)
            _put(results, slots[_BREAK_EVEN], cell, draw, even)
            _put(results, slots[_DEBT], cell, draw, debt)
            if slots[_IRR] >= 0:
                results[slots[_IRR], cell, draw] = internal_rate_of_return(s[_FLOW, : years + 1])
            if slots[_PAYBACK] >= 0:
                results[slots[_PAYBACK], cell, draw] = payback_years(s[_FLOW, : years + 1])
            if flows.size:
                _list_items(t, s, years, price, flows[cell, draw])
