"""Add any best-known value that a bundled suite lacks: python scripts/make_best_known.py"""

import json

from experiments import solve
from instances.known.best_known import BEST_KNOWN, Known, best_known
from instances.suites.bundled import BUNDLED_SUITES, load_suite
from wams.problems.fingerprint import fingerprint

SECONDS = 300

if __name__ == "__main__":
    known = set(best_known())
    for instance in (each for name in BUNDLED_SUITES for each in load_suite(name).instances):
        problem = instance.load()
        if (key := fingerprint(problem)) not in known:
            known.add(key)
            result = solve(problem, time_limit=SECONDS)
            assert result.design is not None
            design = result.design
            sori = result.sori if problem.prefer and result.status == "optimal" else None
            entry = Known(
                instance.name,
                key,
                result.objective,
                result.bound,
                design.pmus,
                design.links,
                design.channels,
                sori,
            )
            used = {name: value for name, value in entry._asdict().items() if value is not None}
            with BEST_KNOWN.open("a", encoding="utf-8") as file:
                print(json.dumps(used, separators=(",", ":")), file=file)
            print(instance.name, result.status)
