"""`finance: project`, against SAM's Single Owner and closed forms."""

import numpy as np
import pandas as pd
import pytest

import enersweep
from helpers import GREENSBORO, metered, one_site, uniform, value

PLAIN = metered(
    finance="project", capex_per_kw=900, om_per_kw_year=15, discount_rate=0.08, lifetime=25, price_per_kwh=0.06
)
LOAN = {"equity_share": 0.3, "loan_rate": 0.06, "loan_years": 18, "tax_rate": 0.25}
SAME_NAME = (
    "capex_per_kw",
    "om_per_kw_year",
    "lifetime",
    "inflation",
    "discount_rate",
    "price_escalation",
    "degradation",
)
SAME_NAME += ("tax_rate", "loan_rate", "loan_years", "construction_months", "construction_rate", "replacement_per_kw")
SAMS = {"npv": "npv_per_kw", "irr": "irr", "min_dscr": "min_dscr", "debt": "debt_per_kw", "lcoe": "lcoe_real"}
SAMS |= {"lcoe_nominal": "lcoe_nominal", "break_even_price": "break_even_price"}


def as_technology(case, losses):
    method, _, years = case.depreciation.partition("_")
    return metered(case.kwh_per_kw, finance="project", **{name: float(case[name]) for name in SAME_NAME}) | {
        "price_per_kwh": case.price,
        "tax_losses": losses,
        "investment_credit": case.itc,
        "production_credit": 0.028 * (case.ptc_per_kwh > 0),  # SAM rounds it to a tenth of a cent
        **({"dscr": case.dscr_target} if case.dscr_target else {"equity_share": 1 - case.debt_share}),
        **({"depreciation_years": int(years)} if method == "sl" else {"depreciation": "macrs_5"}),
        **({"replacement_years": case.replacement_every} if case.replacement_every else {}),
    }


def test_every_case_of_sam_to_five_digits(shared, run):
    cases = pd.read_csv(shared / "reference/checks/project_finance.csv", index_col="case")
    cashed, carried = (
        run(one_site({name: as_technology(case, losses) for name, case in cases.iterrows()}))
        for losses in ("cashed", "carried")
    )
    pairs = [(cashed[ours], cases[f"sam_{theirs}"]) for ours, theirs in SAMS.items()]
    for ours, theirs in (*pairs, (carried["npv"], cases.npv_per_kw_losses_carried)):
        assert ours[0].to_numpy()[theirs.notna()] == pytest.approx(theirs.dropna().to_numpy(), rel=1e-5), ours.name


def test_the_yearly_cash_flow_adds_up_and_gives_the_present_value(run):
    plant = (
        PLAIN
        | LOAN
        | {"capacity_kw": 100, "replacement_per_kw": 100, "replacement_years": 10, "investment_credit": 0.1}
    )
    cube = run(one_site({"a": plant | {"lifetime": "life", "decommissioning_per_kw": 50}}, sweep={"life": [20, 25]}))
    flows = cube["details/a"].cash_flows.sel(site="here", life=20).dropna("cash_year")
    owner = flows.sel(cash_item="to the owner")
    assert flows.sizes["cash_year"] == 21 and np.allclose(flows.sum("cash_item"), 2 * owner)
    assert (owner / 1.08**flows.cash_year).sum() == pytest.approx(value(cube, "npv", life=20))
    assert flows.sel(cash_item="repayments").sum() == pytest.approx(-0.7 * 90_000)
    assert flows.sel(cash_item="replacements").sum() == pytest.approx(-10_000)  # none in the last year


@pytest.mark.parametrize(
    "more", [{"tax_losses": "lost"}, {"dscr": 1.4, "equity_share": 0.2}, {"depreciation": "declining"}]
)
def test_at_the_break_even_price_the_project_earns_its_discount_rate(run, more):
    plant = PLAIN | LOAN | more
    price = value(run(one_site({"a": plant})), "break_even_price")
    cube = run(one_site({"at": plant | {"price_per_kwh": price}, "unpriced": plant | {"price_per_kwh": None}}))
    assert value(cube, "irr", technology="at") == pytest.approx(0.08)
    assert cube["lcoe_nominal"].to_numpy() == pytest.approx(price)


def test_declining_depreciation_is_double_until_the_straight_line_gives_more(run):
    plant = PLAIN | {"tax_rate": 0.5, "tax_losses": "cashed", "depreciation": "declining", "depreciation_years": 5}
    tax = run(one_site({"a": plant}))["details/a"].cash_flows.sel(cash_item="tax")[0, 1:7]
    assert (2 * tax + 105).to_numpy() / 900 == pytest.approx([0.4, 0.24, 0.144, 0.108, 0.108, 0], abs=1e-12)


def test_inputs_drawn_each_year_and_a_cash_flow_at_the_median(run):
    plant = PLAIN | {"model": "pv_plant", "price_per_kwh": "price", "losses": "lost"}
    del plant["energy_kwh"]
    inputs = {"price": uniform(0.04, 0.08, each="year"), "lost": uniform(0.1, 0.18)}
    drawn = run(one_site({"a": plant}, GREENSBORO, uncertain=inputs, sampling={"draws": 256}))
    fixed = run(one_site({"a": plant | {"price_per_kwh": 0.06, "losses": 0.14}}, GREENSBORO))
    assert value(drawn, "npv") == pytest.approx(value(fixed, "npv"), abs=2)
    assert np.allclose(drawn["details/a"].cash_flows, fixed["details/a"].cash_flows)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"dscr": 1.3}, "loan_rate"),
        ({"replacement_per_kw": 9}, "replacement_years"),
        ({"price_margin": 0.1}, "cash_flow"),
    ],
)
def test_what_is_missing_is_named(more, said):
    with pytest.raises(enersweep.InputError, match=said):
        enersweep.plan(one_site({"a": PLAIN | more}))


def test_with_a_cover_ratio_a_given_equity_share_is_the_least(run):
    cube = run(one_site({"a": PLAIN | LOAN | {"dscr": 1.3, "equity_share": "own"}}, sweep={"own": [0.5, 1]}))
    assert cube["debt"].to_numpy().ravel() == pytest.approx([450, 0])
