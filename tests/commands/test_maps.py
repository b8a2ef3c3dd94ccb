import os
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from experiments.maps.layout import positions
from instances import load_grid
from support.files import GRIDS
from wams import Grid


def test_the_layout_is_stable_and_keeps_buses_apart():
    places = positions(load_grid("ieee57"))
    assert (places == positions(load_grid("ieee57"))).all()
    distances = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(57)
    assert distances.min() > 0.2


def test_islands_and_lone_buses_do_not_overlap():
    places = positions(Grid.from_branches([(1, 2), (3, 4), (4, 5)], buses=range(8)))
    assert len(np.unique(places.round(1), axis=0)) == 8


def test_real_coordinates_are_used():
    assert positions(load_grid(GRIDS / "tables"))[:, 1].tolist() == [50.0, 50.1, 50.1, 50.3, 50.3]


def test_pictures_are_written(wams, tmp_path):
    (tmp_path / "grid.csv").write_text("from,to,km\n$\\frac{$,<b>,1\n")
    wams(
        "solve",
        tmp_path / "grid.csv",
        "--costs",
        "A",
        "--out",
        tmp_path / "a.svg",
        "--out",
        tmp_path / "a.png",
    )
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_map_in_a_browser(wams, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    name = "</script><img src=x onerror=alert(1)>"
    (tmp_path / "grid.csv").write_text(f"from,to,km\n1,2,2\n2,3,2\n3,{name},2\n")
    (tmp_path / "plan.toml").write_text("installed = [2]\nzero_injection = [3]\ncontrol_centre = 1")
    problem = ("--costs", "B", "--zib", "sequential", "--plan", tmp_path / "plan.toml")
    wams("solve", tmp_path / "grid.csv", *problem, "--out", tmp_path / "map.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        trouble = []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))
        page.goto((tmp_path / "map.html").as_uri())

        def place(node):
            x, y = page.evaluate(f"onScreen({node})")
            return np.array([x, y + page.locator("#map").bounding_box()["y"]])

        page.mouse.move(*place(3))
        assert page.inner_text("#tip") == f"Bus {name}\nObserved by the equation of ZIB 3"
        before = place(1), place(2)
        page.mouse.move(*before[0])
        page.mouse.down()
        page.mouse.move(*(before[0] + 40))
        page.mouse.up()
        assert place(2) == pytest.approx(before[1] + 40, abs=1)
        page.mouse.wheel(0, -300)
        page.wait_for_function("view.scale > 1.5 * fittingScale()")
        assert place(1) == pytest.approx(before[0] + 40, abs=2)
        page.mouse.move(*(place(1) + 1))
        assert "installed PMU\nObserved by its own PMU" in page.inner_text("#tip")
        assert "control centre" in page.inner_text("#legend")
    assert not trouble
