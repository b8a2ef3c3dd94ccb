"""Generated grids: the same for ever, and like real ones."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from instances.suites.files import read_suite
from instances.synthetic import _SplitMix64
from wams import InputError, load_grid

# Published results rest on these. If one changes, the generator is broken: never update it.
DIGESTS = {
    "synthetic:10:0": "2a12156c174bad98",
    "synthetic:300:1": "5f6a5ebfcc6f8a37",
    "synthetic:300:2": "da9f66a6b6643383",
    "synthetic:5000:2147483647": "a1aa4375de133684",
}


def digest(grid):
    content = [grid.buses, grid.ends.tolist(), grid.km.tolist(), grid.zero_injection, grid.coordinates]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


@pytest.mark.parametrize("name", DIGESTS)
def test_a_name_always_gives_the_same_grid(name):
    assert digest(load_grid(name)) == DIGESTS[name]


def test_the_random_numbers_are_those_of_splitmix64():
    random = _SplitMix64(0)
    assert [random.below(2**64) for _ in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(("size", "seed"), [(10, 1), (11, 2), (17, 3), (65, 4), (400, 5)])
def test_each_bus_joins_the_nearest_earlier_one_by_a_straight_line(size, seed):
    grid = load_grid(f"synthetic:{size}:{seed}")
    places = np.array([grid.coordinates[bus] for bus in range(1, size + 1)])
    metres = np.linalg.norm(places[:, None] - places, axis=2)
    assert all(metres[v, :v].argmin() in grid.neighbours[v] for v in range(1, size))
    assert grid.km == pytest.approx(metres[tuple(grid.ends.T)] / 1000, abs=0.001)
    assert (grid.n_islands, grid.coordinate_unit) == (1, "m")


def test_degrees_leaves_and_zibs_lie_within_those_of_the_pegase_and_activsg_cases():
    grid = load_grid("synthetic:2000:7")
    assert 2.34 < grid.degree.mean() < 3.07
    assert 0.17 < (grid.degree == 1).mean() < 0.52
    assert 0.24 < len(grid.zero_injection) / grid.size < 0.49


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "named synthetic:N:SEED") for name in ("synthetic", "synthetic:50", "synthetic:50:1:2")),
        *(
            (f"synthetic:{size}:1", "buses must be from 10 to 100,000")
            for size in (9, 100_001, "", "1e3", "²")
        ),
        *((f"synthetic:50:{seed}", "seed must be from 0 to") for seed in (-1, 2**31, "", "x", "9" * 5000)),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_name_is_explained(name, cause):
    with pytest.raises(InputError, match=cause):
        load_grid(name)


@pytest.mark.parametrize("option", [{"total_km": 100}, {"length_unit": "mi"}])
def test_the_lengths_cannot_be_changed(option):
    with pytest.raises(InputError, match="fixed lengths"):
        load_grid("synthetic:50:1", **option)


def test_a_suite_can_name_a_generated_grid(tmp_path: Path):
    (tmp_path / "mine.toml").write_text('[[instance]]\ngrid = "synthetic:50:1"\ncosts = "B"\n')
    (instance,) = read_suite(tmp_path / "mine.toml").instances
    assert (instance.name, instance.load().grid.size) == ("synthetic:50:1 B", 50)
