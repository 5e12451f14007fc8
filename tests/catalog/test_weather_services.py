"""The clients, against a loopback server that replays the services' real replies and documented failures."""

import gzip
import http.server
import json
import re
import threading
import time
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog.weather.downloads import ATTEMPTS, RateLimit, ServiceDownError
from helpers import V90, free_port, value

pytestmark = pytest.mark.filterwarnings("ignore:The cube is partial")
PV, PIEDMONT = {"pv": {"model": "pv", "tilt": 0}}, {"name": "a", "latitude": 45, "longitude": 8}


class Replay(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        self.server.calls.append((address.path, dict(parse_qsl(address.query))))
        script = self.server.script
        status, body = (
            script(self.server.calls[-1][1]) if callable(script) else script.pop(0) if len(script) > 1 else script[0]
        )
        if status is None:
            time.sleep(0.5)
            return
        self.send_response(status)
        if status == 302:
            self.send_header("Location", "/moved")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(run, tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_HOME", str(tmp_path / "home"))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Replay) as server:
        server.calls, server.cached = [], lambda: [path for path in (tmp_path / "home").rglob("*") if path.is_file()]

        def study(source, script, sites=(PIEDMONT,), technologies=PV, **weather):
            server.script = script
            block = {
                "source": source,
                "url": f"http://127.0.0.1:{server.server_port}",
                "retry_seconds": 0.001,
                **weather,
            }
            return {"sites": list(sites), "weather": block, "technologies": technologies}

        server.study, server.run = study, lambda *given, **named: run(study(*given, **named))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def recorded(shared):
    def read(name):
        content = (shared / "data/formats" / name).read_bytes()
        return gzip.decompress(content) if name.endswith(".gz") else content

    return read


def test_pvgis_is_retried_through_its_failures_and_then_cached(service, recorded):
    good = recorded("pvgis_tmy_45n_8e.json.gz")
    script = [
        (429, b""),
        (529, b""),
        (200, b"<html><title>Request Rejected</title></html>"),
        (200, good[:5000]),
        (200, good),
    ]
    enersweep.plan(service.study("pvgis", script))
    assert not service.calls
    for _ in range(2):
        assert value(service.run("pvgis", script), "plane_irradiation") == pytest.approx(1435.9, rel=0.005)
    assert service.calls == [("/api/v5_3/tmy", {"lat": "45.0000", "lon": "8.0000", "outputformat": "json"})] * 5
    assert len(service.cached()) == 1


def test_other_years_are_another_request(service, recorded):
    service.run("pvgis", [(200, recorded("pvgis_tmy_45n_8e.json.gz"))])
    cube = service.run("pvgis", [(200, recorded("pvgis_hourly_45n_8e_2020_2021.json.gz"))], years=[2020, 2021])
    assert service.calls[1][0] == "/api/v5_3/seriescalc" and service.calls[1][1]["angle"] == "0"
    assert value(cube, "plane_irradiation") == pytest.approx(3028.5 * 8760 / 17544, rel=0.005)


def test_a_point_at_sea_fails_alone_and_is_not_retried(service, recorded):
    replies = {
        "45.0000": (200, recorded("pvgis_tmy_45n_8e.json.gz")),
        "36.0000": (400, recorded("pvgis_error_sea.json")),
    }
    cube = service.run(
        "pvgis", lambda query: replies[query["lat"]], [PIEDMONT, {"name": "sea", "latitude": 36, "longitude": -20}]
    )
    assert np.isnan(cube["energy"].values[:, 0]).tolist() == [False, True] and "over the sea" in cube.failures[0]
    assert len(service.calls) == 2


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ((200, b"<html>Request Rejected</html>"), "not weather"),
        ((200, b""), "not weather"),
        ((529, b""), "status 529"),
        ((None, b""), "ReadTimeout"),
    ],
)
def test_a_lasting_failure_is_named_and_never_cached(service, reply, expected):
    cube = service.run("pvgis", [reply], timeout_seconds=0.1 if reply[0] is None else 60)
    assert expected in cube.failures[0] and len(service.calls) == ATTEMPTS and not service.cached()


def test_power_is_asked_for_utc_and_its_missing_tail_is_not_cached(service, recorded):
    site, reply = [{"name": "s", "latitude": 41.7935, "longitude": 123.4328}], recorded("power_hourly_shenyang.csv")
    cube = service.run("nasa_power", [(200, reply)], site, years=[2025, 2025])
    assert service.calls[0][1]["time-standard"] == "UTC" and not service.cached()
    assert "irradiance after 2025-09-29" in cube.failures[0]
    cube = service.run("nasa_power", [(200, reply.replace(b",-999.0", b",0"))], site, years=[2025, 2025])
    assert value(cube, "plane_irradiation") == pytest.approx(1231.0, rel=0.01)


def test_open_meteo_waits_out_a_minute_but_not_a_day_and_keeps_its_key_from_mirrors(service, recorded, monkeypatch):
    def limited(period):
        return 429, json.dumps({"error": True, "reason": f"{period} API request limit exceeded."}).encode()

    monkeypatch.setenv("OPEN_METEO_API_KEY", "secret")
    sites = [{"name": str(n), "latitude": 44.04 + n / 100, "longitude": -95.2} for n in range(3)]
    script = [limited("Minutely"), (200, recorded("openmeteo_archive_minnesota.csv")), limited("Daily")]
    cube = service.run("open_meteo", script, sites, {"wind": {**V90, "hub_height": 100}}, years=[2023, 2023])
    assert cube["hub_wind_speed"].values[:, 0] == pytest.approx([7.878, np.nan, np.nan], rel=0.005, nan_ok=True)
    assert len(service.calls) == 3 and all("Daily" in failure for failure in cube.failures)
    assert all(query["models"] == "era5" and "apikey" not in query for _, query in service.calls)


def test_the_rate_limit_keeps_every_window():
    clock, sent = [0.0], []
    limit = RateLimit(
        [(10, 60), (25, 3600), (40, 86400)], lambda: clock[0], lambda pause: clock.__setitem__(0, clock[0] + pause)
    )
    with pytest.raises(ServiceDownError, match="daily limit"):
        for _ in range(9):
            limit.wait(5)
            sent.append(clock[0])
    assert sent == [0, 0, 60, 60, 120, 3600, 3600, 3660]


def test_power_is_asked_by_year_and_once_for_each_cell(service):
    def year(query):
        hours = pd.date_range(query["start"], f"{query['end']} 23:00", freq="h")
        head = f"-BEGIN HEADER-\nDates in UTC\nLocation: Latitude {query['latitude']} Longitude {query['longitude']}\n"
        rows = "".join(hours.strftime(f"%Y,%m,%d,%H,{hours[0].year - 2015}\n"))
        return 200, f"{head}WS50M Wind Speed (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,WS50M\n{rows}".encode()

    sites = [{"name": str(n), "latitude": lat, "longitude": 8.1} for n, lat in enumerate((45.3, 45.7, 45.8))]
    cube = service.run("nasa_power", year, sites, {"wind": {**V90, "hub_height": 50}}, years=[2021, 2022])
    assert cube["hub_wind_speed"].values.ravel() == pytest.approx([6.5] * 3)
    asked = sorted((query["latitude"], query["end"]) for _, query in service.calls)
    assert asked == [(lat, f"{last}1231") for lat in ("45.5000", "45.8750") for last in (2021, 2022)]


@pytest.mark.parametrize("status", [429, 503])
def test_a_service_that_stays_busy_is_left_in_peace(service, status):
    sites = [PIEDMONT | {"name": str(n), "latitude": 45 + n} for n in range(3)]
    assert len(service.run("open_meteo", [(status, b"")], sites).failures) == 3
    assert len(service.calls) == ATTEMPTS and service.calls[0][1]["cell_selection"] == "nearest"


def test_a_redirect_is_followed_beside_a_socks_proxy(service, recorded, monkeypatch):
    monkeypatch.setenv("https_proxy", f"socks5://127.0.0.1:{free_port()}")
    cube = service.run("pvgis", [(302, b""), (200, recorded("pvgis_tmy_45n_8e.json.gz"))])
    assert cube.status == "complete" and service.calls[1][0] == "/moved"


def test_plan_counts_the_quota_of_the_free_service_alone(cli, tmp_path, monkeypatch):
    def planned(**weather):
        sites = [{"latitude": 30 + n / 100, "longitude": 0} for n in range(600)]
        study = {"sites": sites, "weather": {"source": "open_meteo", **weather}, "technologies": PV}
        (tmp_path / "study.yaml").write_text(json.dumps(study))
        return cli("plan", "study.yaml")[1]

    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    # Eight variables for ten years count as 209 calls, so 47 sites fit in a day's 10,000.
    assert "600 calls, in roughly 12 days" in planned()
    assert "quota" not in planned(url="http://127.0.0.1:1")


def test_a_long_wait_is_told_and_a_failed_call_counts_once():
    said = []
    limit = RateLimit([(600, 60)], lambda: 0, lambda pause: None, say=said.append)
    limit.wait(400)
    limit.failed(400)
    limit.wait(400)
    assert not said
    limit.wait(400)
    assert re.fullmatch(r"Waiting until [\d:]{8} for the service's quota of 600 calls in 1 min", said[0])


@pytest.mark.parametrize(
    ("weather", "plant", "message"),
    [
        ({"source": "pvgis", "years": [2020, 2025]}, PV["pv"], "ends in 2023"),
        ({"source": "open_meteo", "years": [2010, 2020]}, {"model": "tidal"}, "currents start in 2022"),
    ],
)
def test_years_that_a_service_lacks_are_refused_at_once(weather, plant, message):
    with pytest.raises(enersweep.InputError, match=message):
        enersweep.plan({"sites": [PIEDMONT], "weather": weather, "technologies": {"t": plant}})
