"""What a chat, a word processor, a spreadsheet or Windows does to each kind of file."""

import pytest

from experiments.programs.imports import imported_claim, read_runs
from instances.instance import Instance
from instances.suites.bundled import load_suite
from support.files import STORED
from wams import Grid, InputError, load_grid, load_plan, load_problem

NAMED = Grid.from_branches([("Old Mill", "St. Mary's"), ("St. Mary's", "Köln-Süd")])
RUNS = "method,instance,seed,seconds,pmus"


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def fenced(text):
    return f"```text\n{text}\n```\n"


def test_a_code_fence_is_no_part_of_the_file(saved, tmp_path):
    saved("lines.csv", "from,to\n1,2\n")
    saved("buses.csv", fenced("bus\n1\n2"))
    assert load_grid(tmp_path).buses == (1, 2)
    assert load_plan(saved("a.toml", fenced('required = ["Old Mill"]')), NAMED).required == ("Old Mill",)
    text = (STORED.with_name("programs") / "ieee14.wams").read_text()
    assert load_problem(saved("a.wams", fenced(text))).zib == "sequential"


def test_a_greeting_after_the_fence_is_no_branch(saved):
    with pytest.raises(InputError, match="line 6: text follows the closing"):
        load_grid(saved("a.csv", fenced("from,to\n1,2") + "\nRegards, Ann\n"))


@pytest.mark.parametrize(
    ("row", "warning"),
    [('"1,002",7', "1002 and '1,002' are taken as two buses"), ("1-Feb,1002", "ids into dates: 1-Feb")],
)
def test_ids_that_a_spreadsheet_formatted(wams, saved, row, warning):
    assert warning in wams("info", saved("a.csv", f"from,to\n1001,1002\n{row}\n")).err


@pytest.mark.parametrize(
    "text",
    [
        'required = ["Old\u00a0Mill", "St. Mary\u2019s", "Köln\u2013Süd"]',
        "\u200brequired = [\u201eOld Mill\u201c, \u201cSt. Mary\u2019s\u201d, \u2018Köln-Süd\u2019]",
    ],
)
def test_names_from_a_word_processor(saved, text):
    assert load_plan(saved("a.toml", text), NAMED).required == ("Old Mill", "St. Mary's", "Köln-Süd")


def test_a_point_that_may_mark_thousands(wams, saved):
    plan = saved("a.toml", "[costs]\npmu = 40.000\nswitch = 1.125  # was = 2.000\n")
    done = wams("check", "ieee14", "--pmus", "2", "--plan", plan)
    assert done.err.count("is read as") == 1
    assert "line 2: 40.000 is read as 40; or did you mean 40000?" in done.err


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("no_fibre = [2-4]", "a list of corridors like"),
        ("[limit]\n[limit]", "double brackets"),
        ("[Yearly costs]", "without spaces"),
        ('required = "{min_kv = 220}"', "without quotes: {min_kv = 220}"),
    ],
)
def test_a_mistyped_plan_gets_a_hint(saved, text, hint):
    with pytest.raises(InputError, match=hint):
        load_plan(saved("a.toml", text), NAMED)


def test_windows_paths_in_a_suite(saved):
    saved("north.csv", "from,to\n1,2\n")
    (instance,) = load_suite(str(saved("a.toml", "[[instance]]\ngrid = '.\\north.csv'"))).instances
    assert instance.load().grid.buses == (1, 2)
    with pytest.raises(InputError, match="put a Windows path in single quotes"):
        load_suite(str(saved("a.toml", '[[instance]]\ngrid = ".\\north.csv"')))


def imported(path):
    instance = Instance("ieee14")
    rows = read_runs([path], [instance], [])[instance]["ga", 1]
    return [design[:3] for design in imported_claim(load_grid("ieee14"), rows)["designs"]]


def test_imported_runs_as_python_and_spreadsheets_write_them(saved):
    rows = [
        RUNS.replace(",", ";") + ";links",
        "ga;ieee14;1;0,5;[np.int64(2), np.int64(5)];[(np.int64(2), np.int64(5))]",
        "ga;ieee14;1;1,125;4;[]",
        "ga;ieee14;1;1.200;2,6;",
    ]
    designs = imported(saved("runs.csv", fenced("\n".join(rows))))
    assert designs == [(0.5, (2, 5), [(2, 5)]), (1.125, (4,), []), (1200, (2, 6), None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{RUNS},,,\nga,ieee14,1,1,2,6,7,9", "line 2: the pmus run on into a column with no heading"),
        (f"{RUNS},links\nga,ieee14,1,1,2 5,5-Feb", "line 2: '5-Feb' is no list of buses"),
        (RUNS.replace("seconds", "seconds (ms)") + "\nga,ieee14,1,900,2 6", "give the times in seconds"),
    ],
)
def test_damage_to_imported_runs_is_not_held_against_the_method(saved, text, message):
    with pytest.raises(InputError, match=message):
        imported(saved("runs.csv", text))
