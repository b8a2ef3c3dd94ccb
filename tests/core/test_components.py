"""Our connected components against SciPy's."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wams.grids.components import component_labels


def test_random_graphs_get_the_labels_that_scipy_gives():
    random = np.random.default_rng(0)
    for size in range(1, 200):
        u, v = random.integers(size, size=(2, random.integers(2 * size)))
        graph = coo_array((np.ones(len(u)), (u, v)), shape=(size, size))
        assert (
            component_labels(size, u, v).tolist() == connected_components(graph, directed=False)[1].tolist()
        )


def test_a_long_path_in_any_order_is_one_component():
    for path in (np.arange(50_000), np.random.default_rng(0).permutation(50_000)):
        assert not component_labels(len(path), path[:-1], path[1:]).any()
