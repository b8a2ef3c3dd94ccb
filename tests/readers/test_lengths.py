import pytest

from instances import load_grid
from instances.readers.build import build_grid
from instances.readers.draft import Branch, Draft
from support.files import GRIDS, PUBLIC
from wams import Problem
from wams.errors import InputError

HESSE = [(8.0, 50.0), (8.2, 50.0), (8.4, 50.0), (8.6, 50.0)]  # 14.3 km apart
DRAWING = [(-1.5, 2.0), (1.5, 6.0), (4.5, 10.0), (7.5, 14.0)]  # 5 apart
UTM = [(500_000, 5_500_000), (503_000, 5_504_000), (0, 0), (506_000, 5_508_000)]


def path(lengths=(None,) * 3, places=(), **stated):
    branches = [Branch((i, i + 1), length=length) for i, length in enumerate(lengths)]
    return Draft("path", dict.fromkeys(range(4), ""), branches, coordinates=dict(enumerate(places)), **stated)


@pytest.mark.parametrize(
    ("draft", "km", "source"),
    [
        (path([15] * 3, HESSE), 45, "km (as the coordinates confirm)"),
        (path([14_300] * 3, HESSE), 42.9, "in m (as the coordinates show)"),
        (path([9.5] * 3, HESSE), 45.87, "in mi"),
        (path([50_000] * 3, HESSE), 45.72, "in ft"),
        (path([15] * 3, DRAWING), 45, "km (assumed"),
        (path([5] * 3, [(10, 20), (13, 24), (16, 28), (19, 32)], coordinate_unit=None), 15, "km (assumed"),
        (path([1, 1, 7]), 9, "km (assumed"),
        (path([1] * 3, [(8 + i / 75, 50) for i in range(4)], length_unit="km"), 3, "in km"),
        (path([15] * 3, [*HESSE[:3], (0, 0)]), 45, "confirm"),
        (path(places=[(0, 0), (3, 4), (6, 8), (9, 12)], coordinate_unit="km"), 15, "plane"),
    ],
)
def test_lengths_that_are_believed(draft, km, source):
    grid = build_grid(draft)
    assert grid.km.sum() == pytest.approx(km, abs=0.01)
    assert source in grid.length_source


@pytest.mark.parametrize(
    ("lengths", "places", "stated", "cause", "insisted_km"),
    [
        ([1] * 3, (), {"length_unit": "km"}, "placeholder", 3),
        ([1] * 3, HESSE, {}, "placeholder", 3),
        ([14_300] * 3, (), {}, "too long", 42_900),
        ([150] * 3, HESSE, {}, "do not settle it", 450),
        ([None] * 3, DRAWING, {}, "bus 0 in the Atlantic", 15),
        ([None] * 3, [(10, 10), (10, 30), (30, 30), (30, 10)], {}, "a typical branch", 60),
        ([None] * 3, [*HESSE[:2], (0, 0), HESSE[3]], {}, "bus 2 has no coordinates", None),
        ([None] * 3, UTM, {"coordinate_unit": "m"}, "bus 2 has no coordinates", None),
    ],
)
def test_lengths_in_doubt_are_not_priced(lengths, places, stated, cause, insisted_km):
    grid = build_grid(path(lengths, places, **stated))
    assert (grid.km, len(grid.ends)) == (None, 3)
    with pytest.raises(InputError, match=cause):
        Problem(grid, costs="A")
    scaled = build_grid(path(lengths, places, **stated), total_km=30)
    assert (scaled.km.tolist(), "no lengths" in str(scaled.notes)) == (pytest.approx([10] * 3), False)
    if insisted_km:
        assert build_grid(path(lengths, places, **stated), length_unit="km").km.sum() == insisted_km
    else:
        assert 2 not in grid.coordinates


def test_a_stated_unit_that_does_not_fit_draws_a_warning():
    grid = build_grid(path([150] * 3, HESSE, length_unit="km"))
    assert grid.km.sum() == 450
    assert "do not fit" in grid.notes[-1]


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")
@pytest.mark.parametrize(
    ("name", "unit"),
    [("pandapower_case118.json", None), ("entsoegridkit", "m"), ("rts-gmlc", "mi"), ("scigrid-de", "km")],
)
def test_public_grids(name, unit):
    source = load_grid(PUBLIC / name).length_source
    assert source.startswith(f"the file, in {unit} (as the coordinates") if unit else source is None


def test_python_sees_an_argument_where_the_command_shows_a_flag(wams):
    assert load_grid(GRIDS / "five.raw").length_source == "the file, in km (assumed; see `length_unit`)"
    stored = wams("info", GRIDS / "five.raw", "--json").json["length_source"]
    assert stored == "the file, in km (assumed; see --length-unit)"
