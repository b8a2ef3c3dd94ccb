"""From a name to a grid."""

from instances.bundled import BUNDLED, bundled_grid
from instances.cases import STAND_IN, case_files, case_grid, stand_in
from wams.errors import choose
from wams.grid import Grid


def load_grid(source: str, *, total_km: float | None = None) -> Grid:
    """A bundled grid or a MATPOWER case. `total_km` rescales its lengths."""
    if source.startswith("case") and not case_files():
        return case_grid(source)
    name = choose("grid", source, [*BUNDLED, STAND_IN, *case_files()])
    if name in BUNDLED:
        return bundled_grid(name, total_km)
    return stand_in(total_km) if name == STAND_IN else case_grid(name, total_km)
