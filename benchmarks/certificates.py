"""Making and checking certificates."""

import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.census import census_problems
from benchmarks.common import IEEE, instance
from instances.instance import Instance
from wams.writing.formatting import seconds
from wams.writing.tables import Table
from wams_app.certificates import certify

_CENSUS_LIMIT = 3


def _row(name: str, instances: list[Instance], limit: float | None) -> list[str]:
    """`certify` checks what it writes, so each time is for solving, proving again, writing and checking."""
    times, sizes, proved = [], [], 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.vipr.gz"
        for each in instances:
            problem, started = each.load(), time.perf_counter()
            found = certify(problem, path, time_limit=limit)
            times.append(time.perf_counter() - started)
            assert found.valid and found.objective is not None, (each, found.reason)
            assert each not in IEEE or round(found.objective) == IEEE[each], each
            sizes.append(path.stat().st_size)
            proved += found.optimal
    figures = [seconds(median(times)), seconds(max(times)), f"{max(sizes) / 1e6:.2f}"]
    return [name, f"{proved} of {len(instances)}", *figures]


_HEADER = ["problems", "certified optimal", "median s", "slowest s", "largest MB, packed"]


def references() -> Table:
    rows = [_row("The IEEE reference problems", list(IEEE), None)]
    for each in (instance("case2383wp", zib="sequential"), instance("case2383wp", "A")):
        rows.append(_row(each.name, [each], None))
    return Table("Certificates", _HEADER, rows)


def census() -> Table:
    every = [Instance(**options) for options in census_problems()]
    rows = [
        _row("PMU counts", [each for each in every if not each.costs], _CENSUS_LIMIT),
        _row("Costs", [each for each in every if each.costs], _CENSUS_LIMIT),
    ]
    return Table(f"Certificates for the census, with a limit of {_CENSUS_LIMIT} s", _HEADER, rows)
