import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_kernels.arrays import as_floats, as_hourly
from enersweep_kernels.solar.heat_store import block_power, dispatch
from enersweep_kernels.solar.position import Sun
from enersweep_kernels.solar.trough import Collectors, collected_heat

ANDASOL = Collectors(*as_floats([[17.2], [5.77], [150], [7.1], [0.73], [0.995], [71], [0.08], [2], [343], [37]]))
plants = st.tuples(st.floats(0.1, 5), st.sampled_from([0, 0.3, 2, 7.5, np.inf]), st.floats(0.5, 1))


def run_plants(heat, designs, step_hours=1.0):
    scale, capacity, efficiency = as_floats(np.transpose(designs))
    return dispatch(as_hourly([heat]), np.zeros(scale.size, np.int64), scale, capacity, efficiency, step_hours)


@pytest.mark.parametrize(("axis", "azimuth_of_axis"), [("north_south", 180), ("east_west", 90)])
def test_field_follows_the_papers_equations_at_pvlibs_incidence(axis, azimuth_of_axis):
    from pvlib.tracking import singleaxis

    rng = np.random.default_rng(0)
    zenith, azimuth, dni, air = rng.uniform([0, 0, 1, -10], [89.5, 360, 1000, 45], (500, 4)).T
    z, a = np.radians(zenith), np.radians(azimuth)
    sun = Sun(*as_hourly([np.sin(z) * np.sin(a), np.sin(z) * np.cos(a), np.cos(z), z * 0]))
    theta = np.radians(singleaxis(zenith, azimuth, axis_azimuth=azimuth_of_axis, backtrack=False)["aoi"])
    shading, row_end = 17.2 / 5.77 * np.cos(z) / np.cos(theta), 1 - 7.1 * np.tan(theta) / 150
    geometry = np.cos(theta) ** 2 * (1 + np.sin(theta) ** 3) * shading.clip(0, 1) * row_end.clip(0, 1)
    thermal = 1 - (5.670374e-8 * 0.08 * (616.15**4 - (air + 310.15) ** 4) + 2 * 37) / (71 * dni)
    expected = dni * geometry * 0.73 * thermal.clip(0) * 0.995
    assert collected_heat(sun, as_hourly(dni), as_hourly(air), axis, ANDASOL)[0] == pytest.approx(expected, abs=0.01)


def test_no_heat_comes_from_below_the_horizon_or_along_the_axis():
    sun = Sun(*as_hourly([[0.99, 0], [0, 1], [-0.14, 0], [0, 0]]))
    assert not collected_heat(sun, as_hourly([500, 500]), as_hourly([20, 20]), "north_south", ANDASOL).any()


def test_a_day_counted_by_hand():
    # Two hours of surplus 1 charge 0.9 each, but the store is full at 1.5: 0.3 / 0.9 of heat is dumped.
    run = run_plants([0, 0.5, 2, 2, 0.25, 0, 0], [(1, 1.5, 0.9)])
    assert run.load[0] == pytest.approx([0, 0.5, 1, 1, 1, 0.75, 0])
    assert np.concatenate(run[1:]) == pytest.approx([4.75, 1 / 3, 1.5 / 9, 1.5, 0])


@given(
    st.lists(st.floats(0, 1, width=32), min_size=1, max_size=200),
    st.lists(plants, min_size=1, max_size=20),
    st.sampled_from([0.25, 1.0]),
)
def test_heat_is_conserved_and_the_store_stays_within_its_bounds(heat, designs, step):
    run = run_plants(heat, designs, step)
    for plant, (scale, capacity, efficiency) in enumerate(designs):
        incoming, load = np.array(heat) * scale, run.load[plant].astype(float)
        spent = load.sum() * step + run.dumped[plant] + run.lost[plant] + run.left[plant]
        assert [spent, run.collected[plant]] == pytest.approx([incoming.sum() * step] * 2, abs=1e-4)
        # The level is rebuilt from the flows alone, so the kernel's own account of it is not trusted.
        level, levels = 0.0, []
        for into, out in zip(incoming, load, strict=True):
            level = min(level + step * ((into - out) * (efficiency if into > out else 1)), capacity)
            assert level > -1e-4
            assert out == 1 or level < 1e-4  # the block is never throttled while heat is in store
            levels.append(level)
        assert 0 <= load.min() <= load.max() <= 1
        assert 0 <= run.left[plant] <= run.fullest[plant] <= capacity
        assert [run.left[plant], run.fullest[plant]] == pytest.approx([level, max(levels)], abs=1e-4)


def test_part_load_follows_equation_a10():
    load = as_hourly([[0.01, 0.03, 0.5, 1]])
    expected = load * np.maximum((load - 0.03) / load, 0) / 0.97
    assert block_power(load, np.array([0.97])) == pytest.approx(expected, abs=1e-6)
