"""The time from a click on the page of `wams serve` to the new map, in Chromium."""

import os
import random
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments import solve
from instances import load_grid
from wams import Problem
from wams.writing.formatting import seconds
from wams.writing.tables import Table

_CLICKS = 5

# It presses a button of a card, or sets a field. It returns the seconds until a design for the new problem
# has been painted, and until a proved one has.
_TIMED_CHANGE = """async ({ node, corridor, button, field, text }) => {
  let act = () => Object.assign(byId(`set-${field}`), { value: text }).onchange();
  if (button) {
    const isWanted = (paragraph) => paragraph.node === node && paragraph.corridor === corridor;
    const place = Object.keys(map.places).find((place) => map.places[place].buses.some(isWanted));
    select(place ? [Number(place)] : map.links.find(isWanted).ends);
    const wanted = controlsFor({ node, corridor })[0].children;
    act = () => [...wanted].find((each) => each.textContent === button).click();
  }
  const [started, { version }] = [performance.now(), state];
  async function paintedOnce(isThere) {
    while (state.version === version || !isThere()) await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return (performance.now() - started) / 1000;
  }
  act();
  const first = await paintedOnce(() => state.showsDraft || !state.isSolving);
  const proved = state.isSolving ? await paintedOnce(() => !state.isSolving) : first;
  if (state.refusal || !map.subtitle.includes("Status: proved")) throw Error(state.refusal || map.subtitle);
  return [first, proved];
}"""


def click_to_map() -> Table:
    """RTS-GMLC and PyPSA's scigrid-de are included if the folder WAMS_PUBLIC_GRIDS holds them."""
    public = [Path(os.environ.get("WAMS_PUBLIC_GRIDS", "")) / name for name in ("rts-gmlc", "scigrid-de")]
    grids = [str(path) for path in public if path.is_dir()] or ["ieee118"]
    columns = [dict(_times(grid)) for grid in grids]
    rows = []
    for change in columns[0]:
        slowest = [
            [max(each) for each in zip(*column.get(change, [(None, None)]), strict=True)]
            for column in columns
        ]
        rows.append([change, *(seconds(each) for pair in slowest for each in pair)])
    header = ["change", *(text for grid in grids for text in (f"{Path(grid).name}: new map", "proved"))]
    return Table("Seconds from a click, for the slowest of each kind", header, rows)


def _times(grid: str) -> Iterator[tuple[str, Any]]:
    from playwright.sync_api import sync_playwright

    changes = _changes(Problem(load_grid(grid), costs="B"))
    command = [sys.executable, "-m", "experiments", "serve", grid, "--costs", "B"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout is not None
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(300_000)
            page.goto(server.stdout.readline())
            page.wait_for_function("() => state.hasDesign && !state.isPreparing")
            for name, tries in changes.items():
                times = []
                for change in tries:
                    times.append(page.evaluate(_TIMED_CHANGE, change))
                    page.click("#undo")
                    page.wait_for_function("() => !state.canUndo")
                yield name, times
        finally:
            server.kill()


def _changes(problem: Problem) -> dict[str, list[dict[str, Any]]]:
    """Each click is one that the first design cannot simply keep."""
    grid, result, rng = problem.grid, solve(problem), random.Random(0)
    assert result.design is not None and result.objective is not None
    has_pmu, has_fibre = grid.mask(result.design.pmus), grid.corridor_mask(result.design.links)

    def clicks(button: str, kind: str, among: Any) -> list[dict[str, Any]]:
        return [{"button": button, kind: i} for i in rng.sample(among.nonzero()[0].tolist(), _CLICKS)]

    def typed(field: str, *texts: object) -> list[dict[str, Any]]:
        return [{"field": field, "text": str(text)} for text in texts]

    changes = {
        "forbid a bus": clicks("Forbid", "node", has_pmu),
        "require a bus": clicks("Require", "node", ~has_pmu),
        "an installed PMU": clicks("Installed", "node", ~has_pmu),
        "take out a corridor": clicks("Take out", "corridor", has_pmu[grid.ends].sum(axis=1) == 1),
        "existing fibre": clicks("Existing fibre", "corridor", ~has_fibre),
        "a price": typed("fibre_per_km", 1000, 8000) + typed("pmu", 20_000, 80_000),
        "each ZIB rule": typed("zib", "propagation", "sequential", "simultaneous"),
        "each contingency": typed("contingency", "pmu-loss", "branch-outage", "n-1"),
        "the scope": typed("observe", ", ".join(map(str, rng.sample(grid.buses, len(grid.buses) // 3)))),
        "a ring": typed("fibre", "ring"),
        "a budget of 25%, 50%, 75%": typed("budget", *(round(result.objective * i / 4) for i in (1, 2, 3))),
    }
    if grid.zero_injection is None:
        del changes["each ZIB rule"]
    return changes
