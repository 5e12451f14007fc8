import numpy as np
import pytest
from scipy import stats

from enersweep_kernels.uncertainty.families import FAMILIES
from enersweep_kernels.uncertainty.fitting import FAMILY_NAMES, NO_FIT, anderson_darling, fit_samples, fitted_quantiles

# Each law, and the families that contain it and so may fit a sample of it as closely.
LAWS = {
    "normal": (stats.norm(1, 2), {"student_t"}),
    "exponential": (stats.expon(0, 3), {"gamma", "weibull", "beta"}),
    "rayleigh": (stats.rayleigh(0, 3), {"weibull"}),
    "chi_square": (stats.chi2(5), {"gamma", "beta"}),
    "lognormal": (stats.lognorm(0.6, 0, 4), set()),
    "gamma": (stats.gamma(3, 0, 0.7), {"beta"}),
    "weibull": (stats.weibull_min(3, 0, 10), set()),
    "extreme_value": (stats.gumbel_l(2, 3), set()),
    "beta": (stats.beta(2, 1.5, 0, 100), set()),
    "student_t": (stats.t(4, 1, 2), set()),
}
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


@pytest.mark.parametrize("name", FAMILIES)
def test_a_known_family_is_recovered(name):
    law, wider = LAWS[name]
    fits = fit_samples(law.rvs((5, 3000), random_state=1), np.full(5, 100.0))
    assert {FAMILY_NAMES[family] for family in fits.family[:, 0]} <= {name, *wider}
    assert (fits.family[:, 1] == NO_FIT).all()
    assert fitted_quantiles(fits, 0, 3000, LEVELS) == pytest.approx(law.ppf(LEVELS), abs=0.15 * law.std())


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("gamma", {"floc": 0}),
        ("weibull", {"floc": 0}),
        ("extreme_value", {}),
        ("chi_square", {"floc": 0, "fscale": 1}),
        ("beta", {"floc": 0, "fscale": 100}),
    ],
)
def test_small_samples_are_fitted_as_scipy_does(name, fixed):
    sample, family = np.sort(LAWS[name][0].rvs(30, random_state=2)), FAMILIES[name]
    theirs = LAWS[name][0].dist(*LAWS[name][0].dist.fit(sample, **fixed))
    assert family.ppf(LEVELS, *family.fit(sample[None], np.array([100.0]))) == pytest.approx(
        theirs.ppf(LEVELS), rel=1e-3
    )


def test_anderson_darling_matches_scipy():
    sample = np.sort(stats.gamma(4).rvs(40, random_state=3))
    theirs = stats.goodness_of_fit(stats.norm, sample, known_params={"loc": 4, "scale": 2}, n_mc_samples=2).statistic
    assert anderson_darling(stats.norm(4, 2).cdf(sample)) == pytest.approx(theirs)


def test_a_bimodal_sample_is_split_and_a_constant_one_kept():
    rng = np.random.default_rng(4)
    fits = fit_samples(np.array([[*rng.normal(20, 1, 20), *rng.normal(50, 1, 20)], [7] * 40]), np.full(2, 100.0))
    assert fits.dip_p_value[0] < 0.05 and fitted_quantiles(fits, 0, 40, np.array([0.25, 0.75])) == pytest.approx(
        [20, 50], abs=1
    )
    assert fitted_quantiles(fits, 1, 40, LEVELS).tolist() == [7] * 5
