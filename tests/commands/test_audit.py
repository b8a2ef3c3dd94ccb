"""The paper suite finds each of these by computation."""

import pytest

from instances.suites import bundled as suites
from wams_app.cli.app import exit_status


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suites, "case_files", dict)  # as without the `cases` extra
        assert not exit_status(["run", "--suite", "paper", "--seeds", "1", "--out", str(folder)])
    sections = (folder / "results.md").read_text().replace("\\", "").split("## ")
    return {section.split(":")[0].split(",")[0]: section for section in sections}


@pytest.mark.parametrize(
    ("table", "finding"),
    [
        ("Table 1", "ieee57: 12 buses unobserved in the intact grid"),
        ("Table 1", "are among the first 17 of ieee118's list"),
        ("Table 1", "ieee57: the count, 17, is right"),
        ("Table 2", "| ieee300 | no list | 87 | 87 | 87 | 0.0% | 29% | 2.73 |"),
        ("Table 3", "ieee30: feasible but not minimal: 11 PMUs where 10 do"),
        ("Table 3", "ieee118: feasible but not minimal: 40 PMUs where 34 do"),
        ("Table 4", "ieee57: 1 bus unobserved in the intact grid: 33"),
        ("Table 4", "ieee118: 2 buses unobserved in the intact grid: 63, 64"),
        ("Table 4", "ieee118: holds under simultaneous only"),
        ("Table 5", "| ieee57 [32] | quoted | 22 |"),
        ("Table 7", "ieee14: prints 6 switches for a tree of 5 buses"),
        ("Table 7", "| 19,784,767 | 7.9% |"),
        ("Table 8", "| ieee118 [4] | quoted | 31.7 M |"),
        ("Table 10", "ieee118: prints 14.5 million, but prices at 15.384"),
        ("Table 10", "| 9,010,076 | 20.7% |"),
        ("Table 11", "| ieee118 loss [19] | quoted | 18.0 M |"),
        ("Table 12", "ieee300: not comparable"),
        ("PMUs and fibre together", "lie 0.0% to 20.7% above the optimum"),
    ],
)
def test_findings(report, table, finding):
    assert finding in report[table]


def test_the_stand_in_is_skipped_with_a_hint(monkeypatch, caplog):
    monkeypatch.setattr(suites, "case_files", dict)
    monkeypatch.setattr(suites.logging.getLogger("wams"), "handlers", [caplog.handler])
    assert all(each.grid.startswith("ieee") for each in suites.load_suite("paper").instances)
    assert ".[cases]" in caplog.text
