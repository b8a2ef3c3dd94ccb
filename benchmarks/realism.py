"""The shape of generated grids, beside that of the PEGASE and ACTIVSg cases."""

import networkx
import numpy as np

from instances.load import load_grid
from wams.writing.formatting import percent
from wams.writing.tables import Table

GRIDS = (
    *("case1354pegase", "case2869pegase", "case9241pegase"),
    *("case_ACTIVSg500", "case_ACTIVSg2000", "case_ACTIVSg10k"),
    *("synthetic:500:1", "synthetic:2000:1", "synthetic:10000:1"),
)


def shapes() -> Table:
    header = ["grid", "mean degree", "highest", "leaves", "degree 2", "3 or 4", "5 or more", "ZIBs"]
    header += ["bridges", "clustering", "mean hops"]
    return Table("Generated grids beside MATPOWER's", header, [_row(name) for name in GRIDS])


def _row(name: str) -> list[str]:
    grid = load_grid(name)
    graph, degree = networkx.Graph(grid.ends.tolist()), grid.degree
    by_degree = np.histogram(degree, [1, 2, 3, 5, np.inf])[0] / grid.size
    zibs = len(grid.zero_injection or ()) / grid.size
    bridges = len(list(networkx.bridges(graph))) / len(grid.ends)
    starts = np.random.RandomState(0).choice(grid.size, 30).tolist()
    hops = [hop for start in starts for hop in networkx.shortest_path_length(graph, start).values()]
    return [
        *(name, f"{degree.mean():.2f}", str(degree.max())),
        *(percent(share, 0) for share in (*by_degree, zibs, bridges)),
        *(f"{networkx.average_clustering(graph):.3f}", f"{np.mean(hops):.0f}"),
    ]
