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

from support.browser import PHONE, browser_page, is_in_sight, place
from support.files import GRIDS
from wams import Costs, Design, Grid, InputError, Plan, Problem, check, load_grid, plot, save, solve
from wams.solving.result import checked_result
from wams_app.maps.interactive import map_data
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
        ([5], 0, 0)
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
    assert members(problem, result, "new PMU") == [([2], 3, 9), ([1], 2, 9), ([4], 1, 9)]
    assert members(problem, result, "unobserved") == [([0, 1, 2], 0, 1), ([2], 0, 2)]
    assert "stages is not proved" in scene_of(problem, replace(result, stages_proved=False)).subtitle


def legend(problem, result):
    scene = scene_of(problem, result)
    return [each.label for each in scene.legend(scene.layers)]


def lines_at(paragraph, stage):
    spans = [(line, 0, 99) if isinstance(line, str) else line for line in paragraph["lines"]]
    return [text for text, since, until in spans if since <= stage <= until]


def data_of(problem, result):
    return map_data(problem, result, scene_of(problem, result))


@pytest.mark.parametrize(
    "options",
    [
        {"contingency": "pmu-loss"},
        {"contingency": "branch-outage", "zib": "sequential", "substations": "transformers"},
        {"channels": 1, "pmus_per_bus": 2, "plan": Plan(installed=[2])},
    ],
)
def test_cards_and_counts_agree_with_the_checker_at_every_stage(options):
    problem = Problem(load_grid("ieee14"), costs="A", **options)
    result = solve(problem, stages=4)
    data, pmus, channels = data_of(problem, result), [], []
    for number, stage in enumerate(result.stages, start=1):
        pmus, channels = [*pmus, *stage.pmus], [*channels, *(stage.channels or ())]
        verdict = check(problem, Design({*pmus}, channels=channels if problem.channels else None))
        lost = {bus for each in verdict.violations if each.reason == "unobserved" for bus in each.buses}
        for bus in (bus for at in data["places"].values() for bus in at["buses"]):
            name = problem.grid.nodes[bus["node"]]
            expected = "Not" if name in verdict.unobserved else "Lost" if name in lost else "Observed"
            assert lines_at(bus, number)[1].split()[0] == expected, (number, name)
    listed = sum(len(stage["pmus"]) for stage in data["stages"])
    assert listed + len(problem.plan.installed) == result.bill.devices


def test_a_place_counts_its_pmus_and_its_observed_buses():
    problem = valley(costs=None, plan=Plan(required=[3, 4], forbidden=[1, 5, 7], weights={7: 9, 1: 3}))
    result = solve(problem, stages=4)
    assert [stage.pmus for stage in result.stages[:2]] == [(6,), (2,)]
    summary = data_of(problem, result)["places"][2]["summary"]
    assert [lines_at(summary, stage)[1] for stage in (1, 2, 3, 4)] == [
        "2 buses: 2 not observed. 0 PMUs.",
        "2 buses: 1 observed, 1 not observed. 0 PMUs.",
        "2 buses: 2 observed. 1 PMU.",
        "2 buses: 2 observed. 2 PMUs.",
    ]
    assert members(problem, result, "number of PMUs at a place") == [([2], 4, 9)]
    assert {"new PMU, coloured by stage", "stage 2: 1 PMU, 1"} < set(legend(problem, result))


def test_every_exposed_link_is_counted_and_marked():
    problem = valley(fibre="ring", plan=Plan(forbidden=[1, 7]))
    result = solve(problem)
    assert "4 exposed links" in scene_of(problem, result).subtitle
    assert len(members(problem, result, "exposed link (no second route)")[0][0]) == 3
    assert members(problem, result, "exposed link at one place") == [([2], 0, 9)]
    assert "<li>3 (Łódź 220) to 4 (Łódź 400)" in data_of(problem, result)["facts"]


def test_the_page_for_the_board():
    problem = valley(costs=Costs(pmu=10), budget=10, plan=Plan(control_centre=2))
    problem = problem.replace(grid=replace(problem.grid, notes=("a remark of the reader",)))
    data = data_of(problem, replace(solve(problem), status="feasible", weight_bound=4))
    assert data["title"] == "grid, own prices, budget 10"
    assert "remark" not in data["facts"]
    assert (
        "3 of 7 buses (42.9%).</p><p>Status: not proved optimal; the gap in what is observed is 25.00%"
        in data["facts"]
    )
    assert (data["layers"][-1]["shape"], data["layers"][-1]["members"]) == ("*", [1])  # over all others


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


@pytest.fixture
def staged_map(tmp_path):
    problem = valley(plan=Plan(forbidden=[1, 3, 5], control_centre=2))
    save(problem, solve(problem, why=True, stages=[40_000, 1e6]), tmp_path / "map.html")
    return (tmp_path / "map.html").as_uri()


@pytest.mark.slow
def test_the_map_in_a_browser(staged_map):
    with browser_page(staged_map, offline=True) as page:

        def card_at(point):
            page.mouse.click(*point)
            return page.inner_text("#card")

        def found(text):
            page.fill("#find", text)
            page.press("#find", "Enter")
            return page.inner_text("#card").splitlines()[0], page.inner_text("#matches")

        assert "Total cost\t480,000" in page.inner_text("#panel")
        assert "control centre" in page.inner_text("#legend")
        assert page.inner_text("#stage-pmus").splitlines() == [
            "PMUs of stage 2: 2",
            "4 (Łódź 400)",
            "6 (=Ford)",
        ]
        assert card_at(place(page, 4)).splitlines()[2:] == [
            "PMU: 40,000, in stage 2",
            "Network switch: 0, in stage 2",
            f"The PMU observes 5 (Mill), 6 (=Ford), 7 ({HOSTILE})",
            f"Without this PMU: costs 120,000 more; add 7 ({HOSTILE}); remove 6 (=Ford)",
        ]
        assert "Fibre (12 km): 120,000, in stage 2" in card_at((place(page, 3) + place(page, 4)) / 2)
        seen = f"Bus 7 ({HOSTILE})\nObserved by the PMU at 6 (=Ford). First observed in stage 2"
        assert card_at(place(page, 5)) == seen
        page.fill("#slider", "1")
        assert "observe 3 of 7 buses" in page.inner_text("#stage")
        assert page.inner_text("#card") == f"Bus 7 ({HOSTILE})\nNot observed until stage 2"
        page.mouse.move(*place(page, 2))
        assert page.inner_text("#tip") == "Łódź\n2 buses: 1 not observed, 1 observed. 0 PMUs."
        assert card_at((place(page, 3) + place(page, 4)) / 2) == ""

        before = place(page, 1), place(page, 2)
        page.mouse.move(*before[0])
        page.mouse.down()
        page.mouse.move(*(before[0] + 40))
        page.mouse.up()
        assert place(page, 2) == pytest.approx(before[1] + 40, abs=1)
        page.mouse.wheel(0, -300)
        page.wait_for_function("() => view.scale > 1.5 * fittingScale()")
        assert place(page, 1) == pytest.approx(before[0] + 40, abs=2)

        assert found("allen") == ("Bus 2 (Allen)", "1 of 2")
        assert found("allen") == ("Bus 1 (McAllen)", "2 of 2")
        assert found("LODZ 220") == ("Bus 3 (Łódź 220)", "1 of 1")
        scale = page.evaluate("view.scale")
        page.set_viewport_size({"width": 900, "height": 600})
        box = page.locator("#map").bounding_box()
        middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
        assert (place(page, 2), page.evaluate("view.scale")) == (pytest.approx(middle, abs=1), scale)


@pytest.mark.slow
def test_the_map_on_a_phone(staged_map):
    with browser_page(staged_map, offline=True, **PHONE) as page:
        page.touchscreen.tap(*place(page, 0))  # the lowest, where the details come up
        assert page.inner_text("#card").startswith("Bus 1 (McAllen)")
        assert all(is_in_sight(page, each) for each in ("#slider", "#card h3", "#map"))
        assert place(page, 0)[1] < page.locator("#sheet").bounding_box()["y"]

        held, scale = place(page, 3), page.evaluate("view.scale")
        touch = page.context.new_cdp_session(page)
        for kind, spread in [("touchStart", 40), *(("touchMove", each) for each in (55, 70, 80))]:
            fingers = [{"x": held[0] + side * spread, "y": held[1]} for side in (-1, 1)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        assert place(page, 3) == pytest.approx(held, abs=2)
        assert page.evaluate("view.scale") == pytest.approx(2 * scale, rel=0.02)
        assert page.inner_text("#card").startswith("Bus 1 (McAllen)")
