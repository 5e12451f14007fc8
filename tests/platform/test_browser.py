"""The report and the explorer in headless Chromium."""

import http.client
import shutil
import threading
from pathlib import Path

import pytest

import enersweep
from enersweep.explorer.server import make_server

pytestmark = pytest.mark.slow

# What each built-in study's report must show.
FIGURES = {
    "demo": ["The spread of the levelised cost", "What drives the net present value", "Energy by month"],
    "csp-sizing": ["over multiple and store"],
    "morocco-wind-farms": ["against rate"],
    "morocco-monte-carlo": [
        "Map of levelised",
        "The best technology",
        "How often",
        "each input moves",
        "bends",
        "draws enough",
    ],
    "morocco-national": ["Supply curves by region", "most at each site", "Levelised cost of energy: wind"],
    "morocco-mix": ["frontier", "mixes are made of", "duration curves"],
    "morocco-waves": ["most suitable", "Hours by sea state", "Capacity factor: pelamis"],
    "morocco-microgrids": ["money goes", "The sizes at", "A typical week", "swarm"],
}
# And what it must say, so as not to mislead.
SENTENCES = {
    "demo": "with price 0.1 EUR/kWh",
    "morocco-national": "2 % of the land",
    "morocco-mix": "Within the budget",
    "morocco-microgrids": "PV biomass is cheapest with no PV",
}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs Chromium: apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )


@pytest.fixture
def page(browser):
    """Fails the test on any console error, outside request or script of a user's."""
    page, faults = browser.new_page(viewport={"width": 1240, "height": 900}), []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda asked: (
            asked.url.startswith(("file:", "data:", "blob:", "http://127.0.0.1:")) or faults.append(asked.url)
        ),
    )
    page.ready = lambda: page.wait_for_selector("body[data-ready]")
    yield page
    assert not faults and page.evaluate("window.harmed") is None
    page.close()


def show_report(page, cube):
    page.goto(Path(cube.path).with_suffix(".html").as_uri())
    page.ready()
    assert page.locator("figure").count() == page.locator("figure .plot-container, figure table").count()


@pytest.mark.parametrize("name", FIGURES)
def test_each_built_in_studys_report(page, built_in, name):
    cube = built_in(name)
    show_report(page, cube)
    titles = " | ".join(page.locator("figure h3").all_inner_texts())
    assert [wanted for wanted in FIGURES[name] if wanted not in titles] == []
    headings = page.locator("h2").all_inner_texts()
    assert (headings[0], *headings[-2:]) == ("The answer", "The evidence", "Assumptions")
    assert SENTENCES.get(name, "The best option") in page.inner_text("#findings")
    assert ("Synthetic weather" in page.inner_text("h1")) == cube.attrs["synthetic_weather"]
    assert (
        all(note in page.inner_text("main") for note in cube.notes)
        and "nan" not in page.inner_text("#findings").split()
    )


def test_users_text_stays_text_in_the_report(page, toy):
    show_report(page, toy)
    assert "is <b>gust at طنجة" in page.inner_text("#findings") and "<script>" in page.inner_text("#results")
    assert page.inner_text(".lead") == toy.study["description"]
    assert any(label.startswith("<script>window.harmed") for label in page.locator(".ytick text").all_text_contents())


def test_the_table_sorts_and_a_site_can_be_chosen(page, toy):
    show_report(page, toy)
    for _ in range(2):
        page.click("#results button:has-text('Yearly energy')")
    assert page.get_attribute("#results th:has-text('Yearly energy')", "aria-sort") == "descending"
    assert page.locator("#results td:first-child").all_inner_texts()[:3] == ["طنجة", "=SUM(A1)", "Fès"]
    page.select_option(".drawn select", "Fès")
    page.wait_for_selector("figure h3:text-is('The spread of the levelised cost of energy at Fès')")


@pytest.mark.parametrize("name", ["morocco-national", "morocco-microgrids"])
def test_a_report_fits_a_phone(page, built_in, name):
    page.set_viewport_size({"width": 390, "height": 800})
    show_report(page, built_in(name))
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert min(plot.bounding_box()["width"] for plot in page.locator(".plot-container").all()) > 330


@pytest.fixture
def explorer(toy, tmp_path):
    shutil.copytree(toy.path, tmp_path / "served/one.zarr")
    shutil.copytree(toy.path, tmp_path / "served/two.zarr")
    (tmp_path / "served/link.zarr").symlink_to(toy.path)
    (tmp_path / "served/private.txt").write_text("private")
    with make_server(str(tmp_path / "served")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_the_explorer_keeps_its_view_in_the_url(page, explorer):
    def choose(name, value):
        page.select_option(f'[name="{name}"]', value)
        page.ready()

    page.goto(f"http://127.0.0.1:{explorer.server_port}/")
    page.ready()
    assert page.locator("[name=cube] option").all_inner_texts() == ["one.zarr", "two.zarr"]
    for name, value in (("cube", "two.zarr"), ("stat", "p90"), ("technology", "sun"), ("sweep.scale", "1")):
        choose(name, value)
    assert page.inner_text("#site") == "=SUM(A1): sun"
    points = [point.bounding_box() for point in page.locator("#overview figure").first.locator("path.point").all()]
    eastern = max(points, key=lambda box: box["x"])
    page.mouse.move(eastern["x"] + 5, eastern["y"] + 5)
    page.wait_for_selector("#overview .hovertext")
    page.mouse.click(eastern["x"] + 5, eastern["y"] + 5)
    page.wait_for_selector("#site:text-is('Fès: sun')")
    page.reload()
    page.ready()
    assert page.locator("#details h3").all_inner_texts()[:2] == [
        "The spread of the levelised cost of energy at Fès",
        "Levelised cost of energy against scale at Fès",
    ]
    with page.expect_download() as download:
        page.click("#downloads a:text-is('csv')")
    lines = Path(download.value.path()).read_text("utf-8-sig").splitlines()
    assert len(lines) == 5 and float(lines[2].split(",")[3]) == pytest.approx(140 / 2000, rel=0.005)
    page.go_back()
    page.wait_for_selector("#site:text-is('=SUM(A1): sun')")


def test_the_explorer_serves_nothing_else(explorer, toy):
    def ask(path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", explorer.server_port)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    assert explorer.server_address[0] == "127.0.0.1" and ask("/download?cube=one.zarr") == 200
    assert {ask(f"/download?cube={name}") for name in ("link.zarr", "../served/one.zarr", toy.path, "private.txt")} == {
        400
    }
    assert {ask(path) for path in ("/private.txt", "/../private.txt", "/one.zarr/zarr.json")} == {404}
    assert (ask("/", Host="elsewhere.example"), ask("/view", "POST")) == (403, 501)


def test_figures_are_functions_and_a_technology_keeps_its_colour(toy, built_in):
    ranking = enersweep.figures.ranking(toy, "lcoe", stat="p90", scale=1)
    chances = enersweep.figures.chance_of_best(toy)
    assert ranking.layout.xaxis.title.text == "Levelised cost of energy, P90 (EUR/kWh)"
    assert {trace.name: trace.marker.color for trace in ranking.data if trace.name} == {
        trace.name: trace.marker.color for trace in chances.data
    }
    with pytest.raises(enersweep.InputError, match="gives 0 frontier figures"):
        enersweep.figures.frontier(toy)
    # Plotly checks every property of a figure that it builds.
    drawn = set()
    for name in FIGURES:
        for drawing in (
            each for section in enersweep.figures.SECTIONS.values() for each in section if each.__name__ not in drawn
        ):
            try:
                drawn.add(getattr(enersweep.figures, drawing.__name__)(built_in(name)) and drawing.__name__)
            except enersweep.InputError:
                continue
    assert len(drawn) >= 22


def test_a_page_of_the_users_own_is_not_overwritten(toy, tmp_path, cli):
    shutil.copytree(toy.path, tmp_path / "mine.zarr")
    (tmp_path / "mine.html").write_text("mine")
    assert (
        cli("report", "mine.zarr")[1].endswith("mine.enersweep-report.html\n")
        and (tmp_path / "mine.html").read_text() == "mine"
    )
