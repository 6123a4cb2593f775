"""Tests the HTML pages in headless Chromium."""

import hashlib
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import fpsearch
from fpsearch.worst_case.compare import ComparisonRow

NASTY = [
    "<script>",
    "</script><img src=x onerror=alert(1)>",
    '<a href="https://example.org">$x$</a> %{x} &amp;',
]

OVERLAPS = """() => [...document.querySelectorAll('.js-plotly-plot')].flatMap((plot) => {
    const texts = [...plot.querySelectorAll('text:not(.hoverlayer *)')].filter((t) => t.getBBox().width);
    const boxes = texts.map((t) => t.getBoundingClientRect()), frame = plot.getBoundingClientRect();
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
    const outside = (a) => Math.max(frame.left - a.left, a.right - frame.right, a.bottom - frame.bottom) > 1;
    return boxes.flatMap((a, i) => [
        ...(outside(a) ? [`${texts[i].textContent} is cut off`] : []),
        ...texts.filter((_, j) => j < i && meet(a, boxes[j])).map((t) => t.textContent),
    ]);
})"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page. Any console message, dialog or request beyond the file fails the test."""
    page, trouble, path = browser.new_page(), [], tmp_path / "page.html"

    def note_request(request):
        if request.url != path.as_uri():
            trouble.append(request.url)

    def note_dialog(dialog):
        trouble.append(dialog.message)
        dialog.dismiss()

    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", note_dialog)
    page.on("request", note_request)

    def show(result):
        fpsearch.save(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield show
    page.close()
    assert trouble == []


def move_slider_to_start(page, figure):
    grip = page.locator(f"{figure} .slider-grip-rect")
    grip.hover()
    page.mouse.down()
    page.mouse.move(0, grip.bounding_box()["y"] + 8, steps=3)
    page.mouse.up()


def test_a_reader_explores_the_wind_farms_report(show, tmp_path):
    model = fpsearch.load("wind-farm")
    page = show(fpsearch.report(model))
    expect(page.locator(".lead")).to_contain_text("“AIS”, “Weather data” and “Access control” fail together")
    assert page.evaluate(OVERLAPS) == []
    fpsearch.save(model, tmp_path / "model.json")
    digest = hashlib.sha256((tmp_path / "model.json").read_bytes()).hexdigest()
    for words in digest, "probability at least 1e-3", "Enumeration", "this ranking is proven":
        expect(page.locator("dl")).to_contain_text(words)

    page.locator("#scenarios tbody tr").nth(1).click()
    expect(page.locator("#cascade")).to_contain_text("Cascade of AIS + Weather data + EPIRB")
    expect(page.locator("#cascade")).to_contain_text("13 functions down, impact 463")
    expect(page.locator(".why:visible")).to_contain_text("It fails when AIS and EPIRB are both down")
    page.wait_for_timeout(700)  # the page scrolls there
    marks = page.locator("#cascade .point[style*='fill: rgb(0, 114, 178)']")
    assert marks.count() > 1
    move_slider_to_start(page, "#cascade")
    expect(page.locator("#cascade")).to_contain_text("Step 0 of 4: 3 functions down, impact 3")
    expect(marks).to_have_count(0)

    page.locator("#ranking").scroll_into_view_if_needed()
    page.locator("#ranking .bars").nth(1).locator(".point").nth(2).click(force=True)
    expect(page.locator("#cascade")).to_contain_text("Cascade of AIS + Radar + Weather data")

    page.wait_for_timeout(700)
    move_slider_to_start(page, "#cascade")
    assert page.pdf(format="A4").startswith(b"%PDF")
    expect(page.locator("#cascade")).to_contain_text("Step 4 of 4")
    page.emulate_media(media="print")
    expect(page.locator("#cascade .slider-container")).to_be_hidden()
    edges = "[...document.querySelectorAll('main *')].map((e) => e.getBoundingClientRect().right)"
    assert max(page.evaluate(edges)) - page.locator("main").bounding_box()["x"] < 700  # A4 less its margins


def test_names_stay_text(show):
    functions = {name: {"probability": 0.1, "cost": 1} for name in NASTY}
    model = fpsearch.FunctionModel(
        {**functions, "goal": {"cost": 9, "parents": NASTY}}, name=NASTY[1], description=NASTY[0]
    )
    page = show(fpsearch.report(model, max_order=3))
    expect(page.locator("h1")).to_have_text(NASTY[1])
    for name in NASTY:
        expect(page.locator(".lead")).to_contain_text(name)
    for figure in "cascade", "ranking", "criticality", "frontier", "hardening":
        expect(page.locator(f"#{figure}")).to_contain_text("<script>")
    page.locator("#cascade .textpoint", has_text="<script>").first.hover(force=True)
    expect(page.locator("#cascade .hoverlayer")).to_contain_text("<script>")
    assert page.locator("main img, main script, main a").count() == 0
    assert page.evaluate(OVERLAPS) == []


def test_a_grids_figure_shows_who_is_short_and_keeps_the_unit_as_text(show):
    unit = "<img src=x>"
    grid = fpsearch.FunctionModel.from_dict(fpsearch.load("coastal-grid").to_dict() | {"unit": unit})
    page = show(fpsearch.propagate(grid, ["Hydro 1", "Hydro 2"], physics="capacity"))
    expect(page.locator("#figure")).to_contain_text(f"impact 190 {unit}")
    expect(page.locator("#figure")).to_contain_text(f"full at 300 {unit}")
    assert page.locator("main img").count() == 0
    assert page.evaluate(OVERLAPS) == []
    bottlenecks = page.locator("#figure .scatterlayer .point[style*='fill: rgb(156, 47, 124)']")
    expect(bottlenecks).to_have_count(3)
    move_slider_to_start(page, "#figure")
    expect(page.locator("#figure")).to_contain_text("before shortages")
    expect(bottlenecks).to_have_count(0)


def test_no_labels_overlap_in_the_other_figures(show):
    model = fpsearch.load("wind-farm")
    rows = [
        ComparisonRow("farm", "naive", 473, 0, True, seconds=0.04),
        ComparisonRow("farm", "dfg", 463, 0.02, seconds=9),
        ComparisonRow("ring", "bnb", note="declined"),
    ]
    varied = fpsearch.generate(120, varied=True)
    for result in (
        model,
        fpsearch.dfg(model),
        fpsearch.Comparison(tuple(rows), (), False),
        fpsearch.frontier(varied, p0=1e-4),
        fpsearch.harden(model, budget=12),
    ):
        page = show(result)
        assert page.locator("#figure text").count() > 8
        assert page.evaluate(OVERLAPS) == []


def test_a_networks_report_has_a_map_and_states_its_assumptions(show, outside_models):
    path = outside_models / "topology/Geant2012.graphml"
    page = show(fpsearch.report(fpsearch.load(path, sources="DE"), max_order=3))
    expect(page.locator("#cascade")).to_contain_text("at the file's coordinates")
    expect(page.locator(".caution").first).to_contain_text("assumed values: probability 0.01 for 61 links")
    expect(page.locator("dl")).to_contain_text(hashlib.sha256(path.read_bytes()).hexdigest())
    assert str(outside_models) not in page.content()
    assert page.evaluate(OVERLAPS) == []
    move_slider_to_start(page, "#cascade")
    expect(page.locator("#cascade")).to_contain_text("Step 0 of 1: 3 functions down, impact 0")
