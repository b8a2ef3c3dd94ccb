"""The covering part of a problem, and the reductions that shrink it.

Each reduction keeps at least one optimal design, also for the rows that are not known yet.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from heuristics.pacing import until
from wams.problem import Problem
from wams.rows.pool import Row, has_lazy_rows


class Cover:
    """Sites with prices, and rows over them. A site is a node that may still get a PMU."""

    def __init__(self, price: dict[int, float], rows: Iterable[Row]) -> None:
        self.price = price
        self.placed: set[int] = set()  # sites fixed to have a PMU
        self.paid = 0.0  # for those
        self.rows: dict[int, set[int]] = {}
        self.need: dict[int, int] = {}
        self.rows_of: dict[int, set[int]] = {site: set() for site in price}
        # What a site sees of the buses in equations. Rows that are not known yet depend on those alone.
        self.sight: dict[int, set[int]] = defaultdict(set)
        self.one_sighting_suffices = True  # one PMU that sees a bus makes any other sighting of it idle
        self._seen: set[int] = set()
        self._next_row = 0
        self._changed_rows: set[int] = set()
        self._changed_sites = set(price)
        self.add_rows(rows)

    @classmethod
    def of(cls, problem: Problem, rows: Iterable[Row]) -> "Cover":
        """The cover of `problem`, ready for further rows of blind sets."""
        grid = problem.grid
        price = {v: cost for v, cost in enumerate(problem.pmu_price.tolist()) if problem.allowed[v]}
        cover = cls(price, rows)
        cover.one_sighting_suffices = not problem.has_contingencies
        lazy = has_lazy_rows(problem).tolist()
        if any(lazy):
            for site in price:
                cover.sight[site] = {v for v in (site, *grid.neighbours[site]) if lazy[v]}
        for site in problem.installed.nonzero()[0].tolist():
            cover.place(site)
        return cover

    def remainder(self, row: Row) -> Row:
        """What `row` still asks of the open sites. Its need is 0 or less if it is met."""
        sites = tuple(site for site in row.sites if site in self.price)
        return Row(sites, row.need - len(self.placed.intersection(row.sites)))

    def add_rows(self, rows: Iterable[Row]) -> None:
        for sites, need in map(self.remainder, rows):
            if need > 0:
                self.rows[self._next_row], self.need[self._next_row] = set(sites), need
                for site in sites:
                    self.rows_of[site].add(self._next_row)
                self._changed_rows.add(self._next_row)
                self._next_row += 1

    def open_rows(self) -> Iterator[Row]:
        return (Row(tuple(sorted(sites)), self.need[row]) for row, sites in self.rows.items())

    def place(self, site: int) -> None:
        self.placed.add(site)
        self.paid += self.price[site]
        if self.one_sighting_suffices:
            self._seen |= self.sight[site]
        for row in self.drop(site):
            self.need[row] -= 1
            self._changed_sites |= self.rows[row]
            if self.need[row] == 0:
                self._remove_row(row)

    def drop(self, site: int) -> set[int]:
        """Close a site. Returns the rows that it was in."""
        del self.price[site]
        rows = self.rows_of.pop(site)
        for row in rows:
            self.rows[row].remove(site)
        self._changed_rows |= rows
        return rows

    def reduce(
        self,
        surcharge: Callable[[int, int], float] | None = None,
        out_of_time: Callable[[], bool] = lambda: False,
    ) -> None:
        """Apply the reductions until none applies.

        `surcharge(old, new)` is the most that moving a PMU costs beyond the difference in price.
        """
        self._changed_sites = set(self.price)
        while (self._changed_rows or self._changed_sites) and not out_of_time():
            rows, self._changed_rows = self._changed_rows, set()
            for row in until(out_of_time, sorted(rows)):
                self.fill_tight_row(row)
                self.remove_implied_rows(row)
            sites, self._changed_sites = self._changed_sites, set()
            for site in until(out_of_time, sorted(sites)):
                self.drop_if_dominated(site, surcharge)

    def fill_tight_row(self, row: int) -> None:
        """A row with no site to spare needs them all."""
        if row in self.rows and len(self.rows[row]) == self.need[row]:
            for site in sorted(self.rows[row]):
                self.place(site)

    def remove_implied_rows(self, row: int) -> None:
        """A row makes idle any other that holds its sites and needs no more."""
        if self.rows.get(row):
            for other in set.intersection(*(self.rows_of[site] for site in self.rows[row])):
                if other != row and self.need[other] <= self.need[row]:
                    self._remove_row(other)

    def drop_if_dominated(self, site: int, surcharge: Callable[[int, int], float] | None = None) -> None:
        """Close a site that serves nothing, or whose work one other site can do at no more cost."""
        if site not in self.price:
            return
        rows, sight = self.rows_of[site], self.sight[site] - self._seen
        if not rows and not sight:
            self.drop(site)
        elif rows and (self.one_sighting_suffices or not sight) and all(self.need[row] == 1 for row in rows):
            for other in set.intersection(*(self.rows[row] for row in rows)):
                if other != site and sight <= self.sight[other]:
                    extra = surcharge(site, other) if surcharge else 0
                    if self.price[other] + extra <= self.price[site]:
                        self.drop(site)
                        return

    def _remove_row(self, row: int) -> None:
        sites = self.rows.pop(row)
        del self.need[row]
        for site in sites:
            self.rows_of[site].remove(row)
        self._changed_sites |= sites
