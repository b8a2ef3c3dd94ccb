"""The paper's tables again, with each printed figure beside what the checker and the solvers make of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from experiments.report.comparison import SOURCES
from experiments.report.scores import Reference, Scores
from experiments.store import Run
from heuristics.paper.stage_two import stage_two
from instances.bundled import IEEE300_CAVEAT
from instances.cases import STAND_IN
from instances.instance import Instance
from instances.known.published import Published, published_designs, published_totals
from wams.checker.verdict import Verdict, check
from wams.designs.design import IndexedDesign
from wams.errors import counted, listed
from wams.problems.problem import ZIB_RULES
from wams.writing.formatting import number, percent
from wams.writing.tables import Table

_TITLES = {
    1: "fewest PMUs",
    2: "PMUs against the mean degree",
    3: "fewest PMUs under the listed outages",
    4: "fewest PMUs under PMU loss, sequential ZIB rule",
    5: "Table 4 beside other work",
    7: "total cost, Case A",
    8: "Table 7 beside other work",
    9: "total cost, Case B, sequential ZIB rule",
    10: "total cost, Case B, PMU loss, sequential ZIB rule",
    11: "Tables 9 and 10 beside other work",
    12: "total cost on large grids, Case B",
}
_REPEATS = {2: (1,), 5: (4,), 8: (7,), 11: (9, 10)}  # tables that reprint the paper's designs from others


@dataclass(frozen=True)
class _Row:
    printed: Published
    verdict: Verdict | None  # None where no placement is printed
    optimum: Reference
    results: dict[str, Run]  # the best of each method

    @property
    def label(self) -> str:
        instance = self.printed.instance
        label = "stand-in" if instance.grid == STAND_IN else instance.grid
        if self.printed.table == 11 and instance.contingency != "none":
            label += " loss"
        return label if self.printed.source == "paper" else f"{label} {self.printed.source}"

    @property
    def gap(self) -> float | None:
        """The gap of the printed design at our prices, or of a printed PMU count on a grid that we have."""
        if self.verdict:
            return self.optimum.gap(self.verdict.objective) if self.verdict.feasible else None
        printed = self.printed
        comparable = (
            printed.source == "paper" and printed.instance.grid != STAND_IN and not printed.million_usd
        )
        return self.optimum.gap(printed.n_pmus) if comparable else None

    def objective(self, method: str) -> float | None:
        return self.results[method].objective if method in self.results else None


def audit_tables(scores: Scores) -> list[Table]:
    rows = _rows(scores)
    tables = [_table(table, [row for row in rows if row.printed.table == table]) for table in _TITLES]
    return [*tables, _joint_against_two_phase(rows)]


def _rows(scores: Scores) -> list[_Row]:
    optimum = scores.reference
    best: dict[Instance, dict[str, Run]] = {instance: {} for instance in optimum}
    for run in sorted(scores.runs, key=lambda run: -(run.objective or 0)):
        if run.objective is not None and not run.fault:
            best[run.instance][run.method] = run
    designs, totals = published_designs(), published_totals()
    reprinted = {
        (total.table, total.instance): replace(design, table=total.table)
        for total in totals
        for design in designs
        if design.instance == total.instance and design.table in _REPEATS.get(total.table, ())
    }
    others = [row for row in totals if row.source != "paper" or (row.table, row.instance) not in reprinted]
    order = list(dict.fromkeys(row.instance for row in designs + totals))
    return [
        _Row(row, _verdict(row) if row.pmus else None, optimum[row.instance], best[row.instance])
        for row in sorted([*designs, *reprinted.values(), *others], key=lambda row: order.index(row.instance))
        if row.instance in optimum
    ]


def _verdict(printed: Published, zib: str | None = None) -> Verdict:
    """Check the printed placement, with the fibre that the paper's Stage II lays for it."""
    problem = replace(printed.instance, zib=zib or printed.instance.zib).load()
    pmus = problem.grid.mask(printed.pmus)
    return check(problem, IndexedDesign(pmus, stage_two(problem, pmus)).with_ids(problem.grid))


def _table(table: int, rows: list[_Row]) -> Table:
    priced = table >= 7
    header = ["grid", "check", "printed", "vns-paper", "optimum", "gap"]
    if priced:
        header = [*header[:3], "re-priced", *header[3:], "PMUs", "sw.", "km"]
    if table == 2:
        header += ["buses with PMU", "mean degree"]
    cells = []
    for row in rows:
        printed, verdict = row.printed, row.verdict
        unchecked = "no list" if printed.source == "paper" else "quoted"
        line = [row.label, unchecked if verdict is None else "passes" if verdict.feasible else "FAILS"]
        if priced:
            line += [f"{printed.million_usd} M", number(verdict.objective if verdict else None)]
        else:
            line += [number(printed.n_pmus)]
        line += [number(row.objective("vns-paper")), str(row.optimum), percent(row.gap, 1)]
        if priced:
            line += [number(printed.n_pmus), number(printed.switches), number(printed.fibre_km)]
        if table == 2:
            grid = printed.instance.load().grid
            count = row.objective("vns-paper")
            line += [percent(count / grid.size if count else None, 0), f"{grid.degree.mean():.2f}"]
        cells.append(line)
    notes = list(_notes(table, rows))
    return Table(f"Table {table}: {_TITLES[table]}", header, cells, text_columns=2, notes=notes)


def _notes(table: int, rows: list[_Row]) -> Iterator[str]:
    if table not in _REPEATS:
        yield from (f"{row.label}: {finding}." for row in rows for finding in _findings(row, rows))
    elif any(row.printed.source != "paper" for row in rows):
        yield "Rows marked [n] are as the paper quotes them; their rules and lengths may differ."
    if any(row.printed.instance.grid == STAND_IN for row in rows):
        yield f"stand-in: printed for the Brazilian grid; our figures are for {STAND_IN}, another grid."
    if any(row.printed.instance.grid == "ieee300" and row.printed.instance.costs for row in rows):
        yield IEEE300_CAVEAT
    if any(row.optimum.source != "this sweep" or row.optimum.kind != "optimum" for row in rows):
        yield SOURCES


def _findings(row: _Row, same_table: list[_Row]) -> Iterator[str]:
    printed, verdict = row.printed, row.verdict
    if verdict is None:
        ours = min(row.results.values(), key=lambda result: result.objective or 0, default=None)
        if ours and ours.fibre_km and printed.instance.grid != STAND_IN:
            yield (
                f"not comparable: our best design has {ours.fibre_km:,.0f} km of fibre against "
                f"{printed.fibre_km:,.0f} printed, and no placement is printed that could show why"
            )
        return
    if not verdict.feasible:
        yield from _why_it_fails(row, verdict, same_table)
    elif row.gap and row.optimum.kind == "optimum" and not printed.instance.costs:
        yield f"feasible but not minimal: {printed.n_pmus} PMUs where {row.optimum} do"
    if printed.switches not in (None, verdict.bill.switches):
        yield f"prints {printed.switches} switches for a tree of {verdict.bill.switches} buses"
    if printed.million_usd and abs(verdict.objective / 1e6 - printed.million_usd) > 0.05:
        yield f"prints {printed.million_usd} million, but prices at {verdict.objective / 1e6:.3f}"


def _why_it_fails(row: _Row, verdict: Verdict, same_table: list[_Row]) -> Iterator[str]:
    printed = row.printed
    if verdict.unobserved:
        buses = listed(verdict.unobserved, 20)
        yield f"{counted(len(verdict.unobserved), 'bus')} unobserved in the intact grid: {buses}"
    else:
        yield "fails under " + "; ".join(map(str, verdict.violations))
    if printed.instance.zib != "none":
        rules = [rule for rule in ZIB_RULES if _verdict(printed, rule).feasible]
        yield f"holds under {listed(rules)} only" if rules else "fails under every ZIB rule"
    for other in same_table:
        shared = len(set(printed.pmus) & set(other.printed.pmus[: printed.n_pmus]))
        if other.printed.n_pmus > printed.n_pmus and shared >= 0.7 * printed.n_pmus:
            yield f"{shared} of its buses are among the first {printed.n_pmus} of {other.label}'s list"
    if row.optimum.is_hit(printed.n_pmus):
        yield f"the count, {printed.n_pmus}, is right"


def _joint_against_two_phase(rows: list[_Row]) -> Table:
    priced = [row for row in rows if row.printed.table in (7, 9, 10)]
    cells = [
        [
            row.printed.instance.name,
            str(row.optimum),
            number(row.objective("two-phase")),
            percent(row.optimum.gap(row.objective("two-phase")), 1),
            percent(row.gap, 1),
        ]
        for row in priced
    ]
    gaps = [row.gap for row in priced if row.gap is not None and row.optimum.kind == "optimum"]
    notes = []
    if gaps:
        notes = [f"The published designs lie {min(gaps):.1%} to {max(gaps):.1%} above the optimum."]
    header = ["instance", "optimum", "two-phase", "its gap", "published gap"]
    return Table("PMUs and fibre together, or one after the other", header, cells, notes=notes)
