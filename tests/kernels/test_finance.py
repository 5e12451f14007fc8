import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_kernels.finance.annuity import capital_recovery_factor
from enersweep_kernels.finance.cash_flow import MEASURES, CashFlowTerms, cash_flow
from enersweep_kernels.finance.returns import internal_rate_of_return, payback_years

CHECK = CashFlowTerms(
    investment=1500, om=14, decommissioning=0, discount_rate=0.075, inflation=0.015, lifetime=25, degradation=0.005,
    equity_share=0.3, loan_rate=0.06, loan_years=25, tax_rate=0.2, price_escalation=0, om_escalation=0, deflated=0,
    energy=1600, price=0.10,
)  # fmt: skip


def measures(margin=False, **changes):
    return {k: v.squeeze() for k, v in cash_flow(CHECK._replace(**changes), MEASURES, priced_by_margin=margin).items()}


def ledger(t):
    """The equations of Bouhorma (2019), year by year."""
    years, term = int(t.lifetime), int(t.loan_years)
    inflation, energy, price = (np.broadcast_to(np.ravel(each), 30) for each in (t.inflation, t.energy, t.price))
    balance = (1 - t.equity_share) * t.investment
    instalment = balance / sum((1 + t.loan_rate) ** -k for k in range(1, term + 1))
    flows, covers, level, cost, real_energy, npv = [-t.equity_share * t.investment], [], 1, t.investment, 0, 0
    for k in range(1, years + 1):
        level *= 1 + inflation[k - 1]
        real = level / (1 + t.discount_rate) ** k
        discount = real if t.deflated else (1 + t.discount_rate) ** -k
        produced = energy[k - 1] * (1 - t.degradation) ** k
        om = (t.om + t.decommissioning * (k == years)) * (1 + t.om_escalation) ** k * (1 if t.deflated else level)
        debt, interest = (instalment, balance * t.loan_rate) if k <= term else (0, 0)
        balance -= debt - interest
        margin = produced * price[k - 1] * (1 + t.price_escalation) ** k - om
        cash = margin - t.tax_rate * max(margin - t.investment / years - interest, 0)
        flows.append(cash - debt)
        covers += [cash / debt] if debt else []
        cost, real_energy, npv = cost + discount * om, real_energy + real * produced, npv + discount * flows[-1]
    return {"lcoe": cost / real_energy, "npv": npv + flows[0], "min_dscr": min(covers), "flows": np.array(flows)}


def test_capital_recovery_factor():
    assert capital_recovery_factor(np.array([0, 1e-9, 0.1]), 2.0) == pytest.approx([0.5, 0.5, 0.121 / 0.21])


def test_independent_check_values():
    deflated = measures(margin=True, deflated=1, price=0.07)
    assert deflated["lcoe"] == pytest.approx(0.08565618, abs=5e-9)
    assert deflated["lcoe_leveraged"] == pytest.approx(0.09304691, abs=5e-9)
    assert deflated["npv"] == pytest.approx(184.53996, abs=5e-6)
    assert measures()["npv"] == pytest.approx(93.00857, abs=5e-6)
    assert measures()["lcoe"] == pytest.approx(0.08565618, abs=5e-9)


@given(st.integers(0, 10**6), st.sampled_from([1, 5, 64, 131]), st.booleans(), st.booleans())
def test_every_cell_and_draw_matches_a_plain_ledger(seed, draws, deflated, yearly):
    rng, years = np.random.default_rng(seed), 30 if yearly else 1
    terms = CHECK._replace(
        investment=rng.uniform(500, 2000, (1, 2, 1, draws)),
        energy=rng.uniform(900, 3000, (3, 1, years, draws)),
        inflation=rng.uniform(-0.01, 0.05, (years, draws)),
        price=rng.uniform(0.08, 0.12, (rng.choice([1, 30]), draws)),
        lifetime=rng.integers(10, 31, (1, draws)),
        loan_years=rng.integers(1, 11),
        loan_rate=rng.choice([0, 0.07]),
        decommissioning=rng.uniform(0, 200),
        price_escalation=0.01,
        om_escalation=0.02,
        deflated=deflated,
    )
    found = cash_flow(terms, MEASURES)
    site, sweep, draw = rng.integers([3, 2, draws])
    own = CashFlowTerms(
        *(
            np.broadcast_to(t, (3, 2, np.shape(t)[-2] if np.ndim(t) else 1, draws))[site, sweep, :, draw].squeeze()
            for t in terms
        )
    )
    expected, cell = ledger(own), (site, sweep, 0, draw)
    for name in ("lcoe", "npv", "min_dscr"):
        assert found[name][cell] == pytest.approx(expected[name], rel=1e-9, abs=1e-8)
    assert ledger(own._replace(price=found["break_even_price"][cell]))["npv"] == pytest.approx(0, abs=1e-7)
    roots = [1 / root.real - 1 for root in np.roots(expected["flows"][::-1]) if abs(root.imag) < 1e-9 and root.real > 0]
    assert found["irr"][cell] == pytest.approx(max(roots, default=np.nan), abs=1e-6, nan_ok=True)


def test_irr_takes_the_sensible_root():
    assert internal_rate_of_return(np.array([-100.0, 230, -132])) == pytest.approx(0.2)
    assert internal_rate_of_return(np.array([-100.0, *[30] * 10, -1])) == pytest.approx(0.2731, abs=1e-3)
    assert np.isnan(internal_rate_of_return(np.array([-100.0, -1, -1])))


def test_payback_is_interpolated_or_undefined():
    assert payback_years(np.array([-100.0, 40, 40, 40])) == 2.5
    assert np.isnan(payback_years(np.array([-100.0, 40, 40])))


def test_a_plant_without_energy_has_no_cost_per_kwh():
    idle = measures(energy=0)
    assert np.isnan([idle[name] for name in ("lcoe", "lcoe_leveraged", "irr", "break_even_price")]).all()
    assert idle["npv"] < -450
