import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, interpolate, optimize, special, stats

from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.marine import climate, synthesis, tidal, wave_power
from enersweep_kernels.marine.power_matrix import bin_edges, matrix_power

SEEDS = st.integers(0, 2**32 - 1)
HOURS = np.arange(8760) * 3600.0


def test_deep_water_power_is_the_papers():
    assert wave_power.deep_water_power(np.array([2.0]), np.array([10.0])) == pytest.approx(0.4906 * 40, rel=1e-4)


def test_a_bretschneider_spectrum_has_its_closed_form_periods():
    frequency, hs, tp = np.geomspace(0.02, 30, 6000), 3.0, 10.0
    density = 5 / 16 * hs**2 / tp**4 / frequency**5 * np.exp(-1.25 / (tp * frequency) ** 4)
    found = wave_power.spectral_parameters(frequency, np.stack([density, density * 0, density * np.nan]))
    expected = (hs, tp * special.gamma(1.25) / 1.25**0.25, tp, tp / (1.25 * np.pi) ** 0.25)
    np.testing.assert_allclose(np.array(found).T, [expected, [0] * 4, [np.nan] * 4], rtol=1e-3)


def group_speed(period, depth):
    omega = 2 * np.pi / period
    k = optimize.brentq(lambda k: 9.81 * k * np.tanh(k * depth) - omega**2, 1e-6, 1e3, xtol=1e-14)
    return omega / k / 2 * (1 + 2 * k * depth / np.sinh(min(2 * k * depth, 600)))


@given(st.floats(2, 25), st.floats(1, 3000))
def test_group_speed_solves_the_dispersion_relation(period, depth):
    found = wave_power.group_speed_ratio(np.array([period]), depth) * 9.81 * period / (4 * np.pi)
    assert found == pytest.approx(group_speed(period, depth), rel=1e-7)


@pytest.mark.parametrize("depth", [3, 20, 60, 4000])
def test_power_at_a_depth_is_the_integral_of_the_spectrum_times_the_group_speed(depth):
    def flux(f):
        return 1025 * 9.81 * 5 / 16 * 4 / 12**4 / f**5 * np.exp(-1.25 / (12 * f) ** 4) * group_speed(1 / f, depth)

    te = np.array([12 * special.gamma(1.25) / 1.25**0.25])
    found = wave_power.deep_water_power(np.array([2.0]), te) * wave_power.depth_gain(te, depth)
    assert found == pytest.approx(integrate.quad(flux, 0.03, 2, points=[0.08, 0.2])[0] / 1000, rel=1e-3)


@given(SEEDS, st.floats(5, 200))
def test_classes_of_period_stand_for_the_whole_record(seed, depth):
    period, power = np.random.default_rng(seed).uniform(3, 18, (2, 2000))
    sums, periods = wave_power.power_by_period(power, period)
    exact = wave_power.depth_gain(period, depth) @ power
    assert wave_power.depth_gain(periods, depth) @ sums == pytest.approx(exact, rel=1e-4)


def random_case(seed):
    rng = np.random.default_rng(seed)
    axes = tuple(np.cumsum(rng.uniform(0.3, 2, rng.integers(2, 9))) for _ in range(2))
    sea = tuple(as_hourly(rng.uniform(0, axis[-1] * 1.4, 300)) for axis in axes)
    factors = (np.array([1, 1, 1.25]), np.array([1, 0.75, 0.75]))
    return sea, factors, axes, rng.random([axis.size for axis in axes]), as_hourly(rng.dirichlet(np.ones(300)))


@given(SEEDS)
def test_bins_give_the_scatter_diagram_times_the_matrix(seed):
    sea, factors, axes, table, shares = case = random_case(seed)
    power, outside = matrix_power(*case, interpolate=False)
    for design, (height, period) in enumerate(zip(*factors, strict=True)):
        scatter = np.histogram2d(sea[0] * height, sea[1] * period, list(map(bin_edges, axes)), weights=shares)[0]
        assert power[design] @ shares == pytest.approx((scatter * table).sum(), abs=1e-5)
        assert outside[design] == pytest.approx(1 - scatter.sum(), abs=1e-5)


@given(SEEDS)
def test_interpolation_agrees_with_scipy(seed):
    sea, factors, axes, table, shares = case = random_case(seed)
    power, outside = matrix_power(*case, interpolate=True)
    peer = interpolate.RegularGridInterpolator(axes, table, bounds_error=False)
    expected = peer((factors[0][:, None] * sea[0], factors[1][:, None] * sea[1]))
    np.testing.assert_allclose(power, np.nan_to_num(expected), atol=2e-5)
    np.testing.assert_allclose(outside, np.isnan(expected) @ shares, atol=1e-5)


def test_a_value_on_an_edge_belongs_to_the_bin_above_it():
    axes, table = (np.array([1.0, 2]), np.array([6.5, 7])), np.array([[1.0, 2], [3, 4]])
    sea = as_hourly([1.5, 0.5, 2.5]), as_hourly([7.5] * 3)  # 7.5 x 0.9 is 6.75, less a rounding error
    power, _ = matrix_power(sea, (np.ones(1), np.full(1, 0.9)), axes, table, as_hourly([1] * 3), interpolate=False)
    assert power.tolist() == [[4, 2, 0]]


@given(SEEDS)
def test_a_weight_counts_like_repeating_the_value(seed):
    rng = np.random.default_rng(seed)
    values, repeats = rng.uniform(0, 5, 50).round(1), rng.integers(1, 6, 50)
    repeated, shares = np.repeat(values, repeats), repeats / repeats.sum()
    spread = climate.spread_of(as_hourly(values), shares)
    assert spread.quantile(0.95) == pytest.approx(np.quantile(repeated, 0.95, method="inverted_cdf"))
    assert spread.share_above(np.array([-1, 2.1, 9])) == pytest.approx([1, np.mean(repeated > 2.1), 0])
    assert climate.deviation(values, shares) == pytest.approx(repeated.std())


def test_sectors_are_centred_on_the_compass_points():
    assert climate.sectors_of(np.array([0, 11.2, 11.3, 90, 348.7, 348.8, 360])).tolist() == [0, 0, 1, 4, 15, 0, 0]


@given(st.floats(0.8, 3), st.floats(0.35, 0.6), st.floats(0.6, 1.7), SEEDS)
def test_synthetic_seas_have_the_statistics_asked_for(mean, spread, index, seed):
    days = np.arange(2920 * 4) / 8 % 365
    season, law = climate.season_of((days / 365 * 12).astype(int)), synthesis.PeriodLaw(0.23, 0.7)
    wanted = synthesis.SeaStatistics(mean, mean * spread, 7 * mean**2, index)
    noise = synthesis.sea_noise(days.size, 3, np.random.default_rng(seed))
    hs, te, reached = synthesis.synthetic_sea(wanted, law, noise, np.cos(2 * np.pi * (days - 15) / 365), season)
    power = 0.4906 * hs**2 * te
    seasons = [power[season == each].mean() for each in range(4)]
    assert (hs.mean(), hs.std(), power.mean()) == pytest.approx(wanted[:3], rel=3e-3)
    assert np.ptp(seasons) / power.mean() == pytest.approx(reached, abs=1e-3)
    assert reached == pytest.approx(index, abs=0.02) or seasons[0] > 4 * seasons[2]
    assert (np.log(te).std(), stats.pearsonr(np.log(hs), np.log(te))[0]) == pytest.approx(law, abs=1e-3)
    assert te.mean() == pytest.approx(synthesis.implied_mean_period(*wanted[:3], law), rel=0.03)


def test_the_cubic_is_the_papers_whatever_the_sign():
    speeds = [0, 0.7, 1.55, -1.55, 2.4, 4.99, 5]
    assert tidal.cubic_power(speeds, 0.7, 2.4, 5) == pytest.approx([0, 0, 1 / 8, 1 / 8, 1, 1, 0], abs=1e-6)
    assert tidal.cubic_power([1, 2], [0, 1], [2, 3], 5) == pytest.approx(np.array([[1 / 8, 1], [0, 1 / 8]]))


@given(st.floats(0.5, 4), st.floats(0.3, 0.9), SEEDS)
def test_spring_and_neap_peaks_are_found_again_despite_a_gap(spring, share, seed):
    start = np.random.default_rng(seed).integers(2000, 5000)
    times = np.delete(HOURS, slice(start, start + 2500))
    speed = tidal.spring_neap_current(times, spring, spring * share)
    assert 0.97 * spring < speed.max() <= spring * (1 + 1e-6)
    found = tidal.spring_neap_peaks(times, speed, np.full(times.size, 3600))
    assert found == pytest.approx((spring, spring * share), abs=0.04 * spring)


def test_a_week_does_not_tell_springs_from_neaps():
    week = HOURS[:150]
    assert np.isnan(tidal.spring_neap_peaks(week, tidal.spring_neap_current(week, 2, 1), week * 0 + 3600)).all()
