import pytest

import enersweep
from helpers import metered, uniform

NAMES = ["Fès", "=SUM(A1)", "<script>window.harmed=1</script><img src=x onerror=harmed=1>", "طنجة"]


@pytest.fixture(scope="session")
def toy_study():
    """The cost of energy is capex / energy, and energy is scale x the site's sun or gust."""
    rows = zip(
        NAMES,
        (34, 30, 31, 36),
        (-5, -9, -7, -6),
        ("north", "south", "south", "north"),
        (2000, 2500, 1600, 1000),
        (1000, 500, 800, 4000),
        strict=True,
    )
    return {
        "name": "toy",
        "description": "</p><script>window.harmed=1</script>",
        "sites": [dict(zip(("name", "lat", "lon", "region", "sun", "gust"), row, strict=True)) for row in rows],
        "sweep": {"scale": [0.5, 1]},
        "uncertain": {"capex": uniform(50, 150)},
        "defaults": {"finance": "annuity", "discount_rate": 0, "lifetime": 1, "capex_per_kw": "capex"},
        "technologies": {"sun": metered("scale * site.sun"), "<b>gust": metered("scale * site.gust")},
        "sensitivity": [{"samples": 256}, {"method": "oat"}],
    }


@pytest.fixture(scope="session")
def toy(toy_study, tmp_path_factory):
    return enersweep.run(toy_study, tmp_path_factory.mktemp("toy") / "toy.zarr", inline=True)
