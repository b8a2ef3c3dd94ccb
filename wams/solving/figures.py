"""What an exact method says of its model and its search, for comparing formulations."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass
class Figures:
    """The fields of a `Result` with these names. Each stays None until a method reports it."""

    lp_bound: float | None = None
    nodes: int | None = None
    rows: int | None = None
    columns: int | None = None

    def note_size(self, rows: int, columns: int) -> None:
        """Of several models, or of one that grows, the largest counts."""
        if self.rows is None or rows > self.rows:
            self.rows, self.columns = rows, columns

    def note_relaxation(self, bound: float) -> None:
        """Of several, the first counts."""
        if self.lp_bound is None:
            self.lp_bound = max(bound, 0.0)

    def count_nodes(self, nodes: int) -> None:
        self.nodes = (self.nodes or 0) + nodes

    def fields(self, objective: float) -> dict[str, Any]:
        """Rounding may have put the bound just above the `objective` that it proves."""
        return asdict(self) | {"lp_bound": None if self.lp_bound is None else min(self.lp_bound, objective)}
