"""Public files that belong to their publishers, and so are not in this repository.

The tests run if WAMS_PUBLIC_GRIDS names a folder that holds them.
"""

import pytest

from support.files import PUBLIC

pytestmark = pytest.mark.skipif(not PUBLIC.is_dir(), reason="WAMS_PUBLIC_GRIDS names no folder")


@pytest.mark.parametrize(
    ("name", "buses", "branches", "corridors", "islands", "pmus"),
    [
        ("ieee14cdf.txt", 14, 20, 20, 1, 4),
        ("ieee118cdf.txt", 118, 186, 179, 1, 32),
        ("ieee300cdf.txt", 300, 411, 409, 1, 87),
        ("v30_rts_gmlc.raw", 73, 120, 108, 1, 20),
        ("v32_ieee30.raw", 30, 41, 41, 1, 10),
        ("v33_rts_gmlc.raw", 73, 120, 108, 1, 20),
        ("v33_3w_special_chars.raw", 7, 4, 4, 1, None),
        ("v33_out_of_service.raw", 6, 2, 2, 4, 4),
        ("v34_ieee14.raw", 14, 20, 20, 1, 4),
        ("v35_ieee14.raw", 14, 20, 20, 1, 4),
        ("case24_ieee_rts.mat", 24, 38, 34, 1, 7),
        ("mv_oberrhein.json", 179, 177, 177, 2, None),
        ("rts-gmlc", 73, 120, 108, 1, 20),
        ("scigrid-de", 585, 948, 801, 1, 177),
    ],
)
def test_counts(wams, name, buses, branches, corridors, islands, pmus):
    facts = wams("info", PUBLIC / name, "--json").json
    assert [facts[key] for key in ("buses", "branches", "corridors", "islands")] == [
        buses,
        branches,
        corridors,
        islands,
    ]
    if pmus:
        assert wams("solve", PUBLIC / name, "--json").json["objective"] == pmus


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("rts-gmlc", [], 12_039_866),
        ("rts-gmlc", ["--length-unit", "mi"], 12_039_866),
        ("v30_rts_gmlc.raw", ["--length-unit", "mi"], 12_039_866),
        ("v33_rts_gmlc.raw", ["--length-unit", "mi"], 12_039_866),
        ("scigrid-de", [], 75_995_810),
    ],
)
def test_case_a(wams, name, options, optimum):
    result = wams("solve", PUBLIC / name, "--costs", "A", *options, "--json").json
    assert (result["status"], round(result["objective"])) == ("optimal", optimum)


@pytest.mark.parametrize(
    ("name", "bundled"),
    [
        ("ieee14cdf.txt", "ieee14"),
        ("ieee118cdf.txt", "ieee118"),
        ("ieee300cdf.txt", "ieee300"),
        ("v32_ieee30.raw", "ieee30"),
        ("v34_ieee14.raw", "ieee14"),
        ("v35_ieee14.raw", "ieee14"),
        ("case24_ieee_rts.mat", "ieee24"),
    ],
)
def test_zero_injection_buses(wams, name, bundled):
    ours, theirs = (wams("info", grid, "--json").json["zero_injection"] for grid in (bundled, PUBLIC / name))
    assert ours == theirs
