import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.power_curve import curve_power
from enersweep_kernels.wind import shear
from enersweep_kernels.wind.density import air_density

HUB = np.array([80.0])


@given(st.lists(st.floats(0, 1), min_size=2, max_size=30), st.lists(st.floats(0, 40, width=32), min_size=1))
def test_power_is_linear_between_points_and_zero_outside(powers, speeds):
    points = 3.0 + np.arange(len(powers))
    found = curve_power(as_hourly([speeds]), points, np.array(powers))[0]
    assert found == pytest.approx(np.interp(speeds, points, powers, left=0, right=0), abs=1e-5)


def test_justus_follows_its_formula_and_keeps_calms():
    speed = np.array([0.5, 5, 12])
    exponent = (0.37 - 0.0881 * np.log(speed)) / (1 - 0.0881 * np.log(2))
    assert shear.justus(as_hourly([0, *speed]), 20, HUB)[0] == pytest.approx([0, *speed * 4**exponent], rel=1e-5)


def test_power_and_log_laws():
    assert shear.power_law(as_hourly([5]), 10, HUB, np.array([1 / 3])).item() == pytest.approx(10)
    assert shear.log_law(as_hourly([4]), 10, np.array([100.0]), np.array([0.1])).item() == pytest.approx(6)


def test_measured_shear_continues_a_power_law_and_survives_a_calm():
    hub = shear.measured_shear(as_hourly([4, 0]), 10, as_hourly([8, 3]), 160, np.array([10.0, 40, 160, 320]))
    assert hub[:, 0] == pytest.approx(4 * np.array([1, 4, 16, 32]) ** 0.25)
    assert hub[:3, 1] == pytest.approx([0, 1.5, 3])
    assert hub[3, 1] < 6


def test_air_density_of_the_standard_atmosphere_and_of_moist_air():
    dry = air_density(as_hourly([15]), as_hourly([101325]), as_hourly([0]), np.array([0.0, 1000]))
    assert dry[:, 0] == pytest.approx([1.225, 1.1117], abs=2e-4)
    saturated = air_density(as_hourly([20]), as_hourly([101325]), as_hourly([100]), np.array([0.0]))
    assert saturated.item() == pytest.approx(1.194, abs=1e-3)
