"""The clients, against a loopback server that replays the services' real replies and documented failures."""

import gzip
import http.server
import json
import threading
import time
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

import enersweep
from enersweep_catalog.weather.downloads import ATTEMPTS, RateLimit, ServiceDownError
from helpers import V90, value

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
    published = b"\n".join(line for line in reply.splitlines() if b",-999" not in line)
    cube = service.run("nasa_power", [(200, published)], site, allow_part_year=True)
    assert value(cube, "plane_irradiation") == pytest.approx(1231.0 * 8760 / 6528, rel=0.01)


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
