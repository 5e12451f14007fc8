import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from enersweep_kernels.microgrid import costs, sources
from enersweep_kernels.microgrid.dispatch import FLOWS, LANES, Plants, hourly_flows, yearly_flows
from enersweep_kernels.microgrid.village import village_load

IDLE = Plants(1, 0, 0, 0, 0, 0, 0, 0, 0, 1e30, 1, 1)


def sized(most):
    return st.one_of(st.just(0.0), st.floats(0.01, most))


@st.composite
def plants(draw):
    diesel = draw(sized(80))
    return Plants(
        load=draw(st.floats(0.1, 3)),
        pv=draw(sized(300)),
        wind=draw(sized(200)),
        tidal=draw(sized(50)),
        biomass_kw=draw(sized(40)),
        diesel_kw=diesel,
        diesel_min_kw=diesel * draw(sized(1)),
        cycle_charging=draw(st.sampled_from([0, 1])),
        usable_kwh=draw(st.one_of(sized(500), st.just(2e4))),
        battery_kw=draw(st.one_of(st.just(1e30), sized(100))),
        round_trip=draw(st.floats(0.3, 1)),
        inverter_efficiency=draw(st.floats(0.5, 1)),
    )


def random_series(seed, hours=600):
    rng = np.random.default_rng(seed)
    return (rng.random((4, hours)) * (rng.random((4, hours)) > 0.3) * [[40], [1], [1], [1]]).astype(np.float32)


def flows_of(load, pv=0, **plant):
    flows, stored = hourly_flows(
        np.array(np.broadcast_arrays(load, pv, 0, 0), np.float32), IDLE._replace(pv=1, **plant)
    )
    return dict(zip(FLOWS, flows, strict=True)) | {"stored": stored}


@settings(max_examples=300)
@given(plants(), st.integers(0, 1000))
@example(IDLE._replace(diesel_kw=70, cycle_charging=1, usable_kwh=2e4, round_trip=0.8), 1)
def test_energy_balances_every_hour_and_the_battery_stays_in_bounds(plant, seed):
    series = random_series(seed)
    flows, stored = (values.astype(float) for values in hourly_flows(series, plant))
    diesel, discharge, charge, dumped, loss, unserved, running, lost, _ = flows
    load, renewable = series[0] * plant.load, np.dot(plant[1:4], series[1:]) + plant.biomass_kw
    slack = 1e-3 + 3e-7 * plant.usable_kwh
    np.testing.assert_allclose(renewable + diesel + discharge, load - unserved + charge + dumped + loss, atol=1e-3)
    np.testing.assert_allclose(np.diff(stored), charge * plant.round_trip - discharge, atol=slack)
    assert stored.min() >= 0 and stored.max() <= plant.usable_kwh + slack
    assert stored[0] <= stored[-1] + 10 * slack, "the year spent energy that it never stored"
    assert flows.min() >= 0 and max(charge.max(), discharge.max()) <= plant.battery_kw + 1e-3
    assert np.minimum(charge, discharge).max() < 1e-3 and np.all(unserved <= load + 1e-3)
    assert np.all((diesel == 0) | ((diesel >= plant.diesel_min_kw - 1e-3) & (diesel <= plant.diesel_kw + 1e-3)))
    assert np.all(diesel[unserved > 0] >= plant.diesel_kw - 1e-3)
    assert np.array_equal(running, diesel > 0) and np.array_equal(lost, unserved > 0)
    yearly = yearly_flows(series, np.array([0, 600]), plant)[:, 0, 0]
    np.testing.assert_allclose(yearly, flows.sum(axis=1) * 8760 / 600, rtol=1e-5, atol=1e-3)


@given(st.lists(plants(), min_size=2, max_size=4), st.integers(0, 1000))
def test_a_design_gives_the_same_bits_whatever_runs_beside_it(designs, seed):
    series, edges = random_series(seed), np.array([0, 400, 600])
    together = yearly_flows(series, edges, Plants(*np.array(designs * LANES).T))
    for number, design in enumerate(designs):
        alone = yearly_flows(series, edges, design)
        assert np.all(together[..., number :: len(designs)] == alone)


def test_renewables_come_first_then_the_battery_then_diesel():
    hours = flows_of([8, 8, 8, 8], [40, 5, 0, 0], usable_kwh=10, round_trip=0.5, inverter_efficiency=0.8, diesel_kw=6)
    # 10 of the 40 serve the load, 20 fill the battery, and 10 are left.
    assert hours["charge"] == pytest.approx([20, 0, 0, 0]) and hours["dumped"] == pytest.approx([10, 0, 0, 0], abs=1e-5)
    assert hours["discharge"] == pytest.approx([0, 5, 5, 0], abs=1e-5)
    assert hours["diesel"] == pytest.approx([0, 0, 4, 6], abs=1e-5) and hours["unserved"] == pytest.approx([0, 0, 0, 2])
    assert hours["inverter_loss"] == pytest.approx([2, 2, 1, 0], abs=1e-5)


def test_cycle_charging_runs_flat_out_for_fewer_hours():
    plant = {"usable_kwh": 100, "diesel_kw": 20}
    following, cycling = (flows_of([5] * 8, cycle_charging=mode, **plant) for mode in (0, 1))
    assert following["diesel"].tolist() == [5] * 8
    assert cycling["diesel"].tolist() == [20, 0, 0, 0] * 2 and cycling["discharge"].tolist() == [0, 5, 5, 5] * 2


def test_a_generator_held_at_its_least_load_dumps_the_rest():
    hours = flows_of([2, 10, 0], diesel_kw=20, diesel_min_kw=6)
    assert hours["diesel"].tolist() == [6, 10, 0] and hours["dumped"].tolist() == [4, 0, 0]


def test_biomass_reaches_the_load_directly_and_the_battery_through_the_inverter():
    hours = flows_of([0, 20], biomass_kw=10, usable_kwh=100, inverter_efficiency=0.9)
    assert hours["charge"][0] == pytest.approx(9) and hours["unserved"][1] == pytest.approx(10 - 9 * 0.9)


def test_the_year_opens_with_what_it_closes_with():
    assert flows_of([5] * 48, usable_kwh=1000)["unserved"].tolist() == [5] * 48
    # The only sun shines months before the end, and carries the first hours of the next year.
    sun = np.zeros(2000)
    sun[100] = 2000
    hours = flows_of(np.ones(2000), sun, usable_kwh=5000)
    assert hours["stored"][0] == 100 and not hours["unserved"].any()


def test_sources_follow_the_papers_equations():
    power = sources.pv_power_per_area(
        np.float32([800]), np.float32([30]), efficiency=0.15, coefficient=-0.005, noct=47, reference=25
    )
    assert power[0] == pytest.approx(0.8 * 0.15 * (1 - 0.005 * 5 - 0.005 * 27 * 0.85))
    shares = sources.wind_share_of_rating(np.float32([2, 3, 7, 11, 24.9, 25]), 3, 11, 25)
    assert shares == pytest.approx([0, 0, 316 / 1304, 1, 1, 0])
    assert sources.rated_power_per_area(1.225, 0.4, 11) == pytest.approx(0.326095)
    assert sources.biomass_power(8.76, 14.4, 0.25) == pytest.approx(1)


@given(st.floats(0.8, 1.2) | st.just(1.0), st.integers(1, 40), st.integers(1, 25))
def test_present_values_equal_their_sums(growth, lifetime, life):
    factor, years = np.full((1, 1), growth), np.full((1, 1), lifetime)
    every_year = sum(3 * growth**year for year in range(1, lifetime + 1))
    for yearly in (np.full((1, 1), 3.0), np.full((45, 1), 3.0)):
        assert costs.present_value(yearly, factor, years).item() == pytest.approx(every_year)
    renewals = sum(growth**year for year in range(life, lifetime, life))
    assert costs.replacement_factor(np.full((1, 1), life), factor, years).item() == pytest.approx(renewals)


def test_the_village_has_the_peak_and_energy_asked_for():
    load = village_load(70.2, 211_700)
    assert (load.size, load.max(), load.sum()) == pytest.approx((8760, 70.2, 211_700)) and load.min() > 0
