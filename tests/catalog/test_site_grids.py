import json

import pytest

import enersweep
from helpers import metered


def grid(**settings):
    return enersweep.plan({"sites": {"grid": settings}, "technologies": {"a": metered()}}).study.sites


def test_the_cells_of_the_globe_add_up_to_its_area():
    sites = grid(bounds=[-180, -90, 180, 90], step=5)
    assert len(set(sites.names)) == 72 * 36
    assert sites.columns["area_km2"].sum() == pytest.approx(510.066e6, rel=1e-5)


def test_a_grid_can_cross_the_date_line():
    assert grid(bounds=[179, -18, -179, -17], step=1).longitude.tolist() == [179.5, -179.5]


def test_only_cells_within_the_chosen_outline_are_kept(tmp_path):
    def feature(name, *rings):
        return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": rings}}

    def square(low, high):
        return [[low, low], [high, low], [high, high], [low, high], [low, low]]

    features = [feature("ring", square(0, 4), square(1, 3)), feature("other", square(10, 11))]
    (tmp_path / "o.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    within = {"within": str(tmp_path / "o.json"), "step": 1}
    assert (len(grid(**within)), len(grid(**within, where={"name": "ring"}))) == (13, 12)
    with pytest.raises(enersweep.InputError, match='Did you mean "ring"'):
        grid(**within, where={"name": "rings"})


def test_real_outlines_agree_on_the_countrys_area(shared):
    folder = shared / "data/morocco/boundaries"
    regions = grid(within=str(folder / "geoBoundaries-MAR-ADM1.geojson.gz"), step=0.1)
    countries = grid(
        within=str(folder / "ne_50m_admin_0_countries.json.gz"), where={"ADM0_A3": ["MAR", "SAH"]}, step=0.1
    )
    assert regions.columns["area_km2"].sum() == pytest.approx(countries.columns["area_km2"].sum(), rel=0.03)


def test_a_huge_grid_is_refused_at_once():
    with pytest.raises(enersweep.InputError, match="over the limit"):
        grid(bounds=[-180, -90, 180, 90], step=0.001)
