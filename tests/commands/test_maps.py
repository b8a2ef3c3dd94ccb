import itertools
import json
import os
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from support.files import GRIDS
from wams import Design, Grid, InputError, Plan, Problem, check, load_grid, plot, save, solve
from wams.solving.result import checked_result
from wams_app.maps.layout import layout_of
from wams_app.maps.scene import scene_of

HOSTILE = "</script><img src=x onerror=alert(1)>"


def valley(**options):
    """A path along a meridian, with 0.1 degrees (11.1 km) between sites. Buses 3 and 4 share a site."""
    names = ["McAllen", "Allen", "Łódź 220", "Łódź 400", "Mill", "=Ford", HOSTILE]
    north = [50.0, 50.1, 50.2, 50.201, 50.3, 50.4, 50.5]
    grid = Grid.from_branches(
        itertools.pairwise(range(1, 8)),
        km=[12, 12, 0, 12, 12, 12],
        bus_names=dict(enumerate(names, start=1)),
        coordinates={bus: (8.0, each) for bus, each in enumerate(north, start=1)},
        transformers=[(3, 4)],
        zero_injection=[5],
    )
    return Problem(grid, **{"costs": "A"} | options)


def members(problem, result, label):
    layers = scene_of(problem, result).layers
    return [(each.members.tolist(), each.since, min(each.until, 9)) for each in layers if each.label == label]


def test_an_invented_layout_is_stable_keeps_buses_apart_and_says_so():
    layout = layout_of(Problem(load_grid("ieee57")))
    assert (layout.points == layout_of(Problem(load_grid("ieee57"))).points).all()
    distances = np.linalg.norm(layout.points[:, None] - layout.points, axis=2) + np.eye(57)
    assert (distances.min() > 0.2, "invented" in layout.caption) == (True, True)


def test_islands_and_lone_buses_do_not_overlap():
    layout = layout_of(Problem(Grid.from_branches([(1, 2), (3, 4), (4, 5)], buses=range(8))))
    assert len(np.unique(layout.points.round(1), axis=0)) == 8


def test_a_substation_is_one_place_and_points_are_in_km():
    problem = valley()
    scene = scene_of(problem, solve(problem))
    assert scene.layout.place_of.tolist() == [0, 1, 2, 2, 3, 4, 5]
    assert np.ptp(scene.layout.points, axis=0) == pytest.approx([0, 55.6], abs=0.01)
    assert {label.place: label.text for label in scene.labels}[2] == "Łódź"
    by_transformers = layout_of(Problem(load_grid("ieee14"), substations="transformers"))
    assert len(set(by_transformers.place_of[[3, 6, 8]])) == 1


def test_a_map_shows_what_the_problem_uses():
    plain, with_rule = valley(), valley(zib="sequential")
    assert members(plain, solve(plain), "zero-injection bus") == []
    assert members(with_rule, solve(with_rule), "zero-injection bus") == [([3], 0, 9)]
    poor = valley(costs=None, budget=1, plan=Plan(weights={7: 5}))
    assert members(poor, solve(poor), "unobserved") == [([0, 1, 2], 0, 0)]
    assert "not proved optimal" in scene_of(plain, solve(plain, lambda *_: [2, 4, 6])).subtitle


def test_a_map_shows_why_a_design_fails_a_contingency():
    problem, design = valley(costs=None, contingency="pmu-loss"), Design([1, 2, 3, 4, 5, 6])
    assert members(problem, checked_result(design, check(problem, design)), "lost in a contingency") == [
        ([5], 0, 9)
    ]


def test_a_guessed_position_is_kept_apart_and_owned_up_to():
    coordinates = {bus: (8.0, 50 + bus / 10) for bus in range(8)}
    layout = layout_of(Problem(Grid.from_branches(itertools.pairwise(range(10)), coordinates=coordinates)))
    assert (len(np.unique(layout.points, axis=0)), "2 places without coordinates" in layout.caption) == (
        10,
        True,
    )


def test_a_link_is_cut_at_the_date_line(tmp_path):
    grid = Grid.from_branches([(1, 2)], km=[90], coordinates={1: (179.8, -17), 2: (-179.4, -16)})
    save(Problem(grid, costs="A"), Design([1, 2], [(1, 2)]), tmp_path / "design.geojson")
    link = json.loads((tmp_path / "design.geojson").read_text())["features"][2]["geometry"]
    assert link["coordinates"] == [[[179.8, -17], [180, -16.75]], [[-180, -16.75], [-179.4, -16]]]


def test_stages_uncover_the_map():
    problem = valley(costs=None, plan=Plan(forbidden=[1, 3, 5, 7], weights={7: 9, 1: 3}))
    result = solve(problem, stages=3)
    assert [stage.pmus for stage in result.stages] == [(6,), (2,), (4,)]
    assert members(problem, result, "stage 2") == [([1], 2, 9)]
    assert members(problem, result, "unobserved") == [([0, 1, 2], 0, 1), ([2], 0, 2)]
    assert "stages is not proved" in scene_of(problem, replace(result, stages_proved=False)).subtitle


def test_the_labels_of_a_picture_do_not_overlap():
    rng = np.random.default_rng(0)
    grid = Grid.from_branches(
        itertools.pairwise(range(150)),
        bus_names={bus: f"Station number {bus}" for bus in range(150)},
        coordinates=dict(enumerate(map(tuple, 50 + rng.normal(size=(150, 2))))),
    )
    (axes,) = plot(Problem(grid), Design(range(0, 150, 2))).axes
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text().startswith("Station")]
    assert len(boxes) > 30
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_pictures_are_written(wams, tmp_path):
    (tmp_path / "grid.csv").write_text("from,to,km\n$\\frac{$,<b>,1\n")
    files = [word for name in ("a.svg", "a.png") for word in ("--out", tmp_path / name)]
    wams("solve", tmp_path / "grid.csv", "--costs", "A", *files)
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_geojson_adds_up_and_gdal_reads_it(tmp_path):
    problem, path = valley(costs="B"), tmp_path / "design.geojson"
    result = solve(problem)
    save(problem, result, path)
    features = json.loads(path.read_text(encoding="utf-8"))["features"]
    assert sum(each["properties"]["cost"] for each in features) == pytest.approx(result.objective)
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [8.0, 50.1]}
    if not shutil.which("ogrinfo") and not os.environ.get("CI"):
        pytest.skip("needs GDAL")
    query = ["ogrinfo", "-ro", "-al", "-where", "item = 'fibre'", str(path)]
    read = subprocess.run(query, capture_output=True, encoding="utf-8", check=True).stdout
    assert ("WGS 84" in read, "Łódź 220" in read, "LINESTRING (8.0 50.1,8.0 50.2)" in read) == (True,) * 3
    assert read.count("LINESTRING") == len(result.design.links)


@pytest.mark.parametrize(
    ("buses", "cause"),
    [
        ("id\n1\n2\n3", "has no coordinates"),
        ("id,x,y\n1,0,1\n2,1,1\n3,2,0", "those of a drawing"),
        ("id,x,y\n1,10,10\n2,12,10\n3,12,12", "those of a drawing"),
        ("id,easting,northing\n1,500000,5e6\n2,505000,5e6\n3,510000,5e6", "projection is unknown"),
    ],
)
def test_geojson_needs_real_coordinates(wams, tmp_path, buses, cause):
    (tmp_path / "lines.csv").write_text("from,to,km\n1,2,5\n2,3,5\n")
    (tmp_path / "buses.csv").write_text(buses)
    done = wams("solve", tmp_path, "--out", tmp_path / "design.geojson")
    assert (done.status, cause in done.err, done.out) == (2, True, "")
    with pytest.raises(InputError, match=cause):
        save(Problem(load_grid(load_grid(tmp_path).to_networkx())), Design([2]), tmp_path / "design.geojson")


def test_the_workbook_opens_on_a_summary(tmp_path):
    problem = valley(costs="B")
    result = solve(problem, why=True, stages=2)
    save(problem, result, tmp_path / "design.xlsx")
    book = openpyxl.load_workbook(tmp_path / "design.xlsx")
    assert book.sheetnames == ["Summary", "Bill of materials", "Buses", "Stages", "Why"]
    summary = {label.value: value for label, value in book.active.rows}
    # Three PMUs, 36 km and five switches.
    assert summary["Total cost"].value == 3 * 40_000 + 36 * 4_000 + 5 * 4_000
    assert (summary["Gap"].value, summary["Gap"].number_format) == (0, "0.00%")
    assert (summary["Fibre, per km"].value, summary["Failures"].value) == (4_000, "No failure is planned for")
    header, first, *_ = book["Bill of materials"].rows
    pmu = {name.value: cell for name, cell in zip(header, first, strict=True)}
    assert [pmu[name].value for name in ("bus_name", "latitude", "cost")] == ["Allen", 50.1, 40_000]
    assert (pmu["bus"].number_format, pmu["cost"].number_format) == ("0", "#,##0.00")
    assert (book["Buses"]["B7"].value, book["Buses"]["B7"].data_type) == ("=Ford", "s")


def test_the_terminal_gives_the_answer_first_and_stays_short(wams):
    lines = wams("solve", "ieee300", "--costs", "B").out.splitlines()
    assert [line.split()[:2] for line in lines[:2]] == [["Status", "optimal"], ["Cost", "total"]]
    assert (len(lines) < 25, any("cut short" in line for line in lines)) == (True, True)
    miles = wams("solve", GRIDS / "five.raw", "--costs", "A", "--length-unit", "mi").out
    assert "from the file, converted from mi to km" in miles


@pytest.mark.slow
def test_the_map_in_a_browser(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    problem = valley(plan=Plan(forbidden=[1, 3, 5], control_centre=2))
    save(problem, solve(problem, why=True, stages=[40_000, 1e6]), tmp_path / "map.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        trouble = []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))
        page.goto((tmp_path / "map.html").as_uri())

        def place(index):
            x, y = page.evaluate(f"onScreen({index})")
            return np.array([x, y + page.locator("#map").bounding_box()["y"]])

        def card_at(point):
            page.mouse.click(*point)
            return page.inner_text("#card")

        def found(text):
            page.fill("#find", text)
            page.press("#find", "Enter")
            return page.inner_text("#card").splitlines()[0], page.inner_text("#matches")

        assert "Total cost\t480,000" in page.inner_text("#panel")
        assert "control centre" in page.inner_text("#legend")
        assert card_at(place(5)) == f"Bus 7 ({HOSTILE})\nObserved by the PMU at 6 (first observed in stage 2)"
        assert card_at(place(4)).splitlines()[2:] == [
            "PMU: 40,000, in stage 2",
            "Network switch: 0, in stage 2",
            f"The PMU observes 5 (Mill), 6 (=Ford), 7 ({HOSTILE})",
            "Without this PMU: costs 120,000 more; add 7; remove 6",
        ]
        assert "Fibre (12 km): 120,000, in stage 2" in card_at((place(3) + place(4)) / 2)
        page.fill("#slider", "1")
        assert "observe 3 of 7 buses" in page.inner_text("#stage")
        assert card_at((place(3) + place(4)) / 2) == ""

        before = place(1), place(2)
        page.mouse.move(*before[0])
        page.mouse.down()
        page.mouse.move(*(before[0] + 40))
        page.mouse.up()
        assert place(2) == pytest.approx(before[1] + 40, abs=1)
        page.mouse.wheel(0, -300)
        page.wait_for_function("view.scale > 1.5 * fittingScale()")
        assert place(1) == pytest.approx(before[0] + 40, abs=2)

        assert found("allen") == ("Bus 2 (Allen)", "1 of 2")
        assert found("allen") == ("Bus 1 (McAllen)", "2 of 2")
        assert found("LODZ 220") == ("Bus 3 (Łódź 220)", "1 of 1")
    assert not trouble
