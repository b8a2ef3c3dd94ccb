"""Certificates are valid, and no change to one proves a bound above the optimum."""

import ast
import gzip
import random
import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

from instances import load_grid
from instances.known.reference import reference_optima
from instances.problem_file import parse_problem
from models.mip.branching import BranchAndCut
from models.mip.constraints import Constraints
from support.covers import meshed_case
from support.files import STORED
from support.naive import CONTINGENCIES, PRICES, RULES, random_case, subsets
from support.naive_variants import best_by_placement, random_variant
from wams import Costs, Design, Grid, InputError, Plan, Problem, certify, check, solve, verifier, verify
from wams.problems.text import problem_text


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.vipr"


@pytest.mark.parametrize(("rule", "contingency"), list(product(RULES, CONTINGENCIES)))
def test_the_optimum_of_brute_force_is_certified(path, rule, contingency):
    for seed, prices in enumerate(PRICES):
        case = random_case(seed, rule, contingency, prices, with_plan=seed % 2)
        found, optimum = certify(case.problem(), path), case.optimum()
        assert (found.valid, found.optimal) == (optimum is not None,) * 2, found.reason
        assert found.objective == (optimum and pytest.approx(optimum))
        assert prices or found.bound == optimum


@pytest.mark.parametrize("seed", range(8))
def test_meters_and_either_loss_are_certified(path, seed):
    case = random_variant(seed, {"meters", "n-1"} if seed % 2 else {"meters"})
    optimum = min((each.cost for each in best_by_placement(case).values()), default=None)
    found = certify(case.problem(), path)
    assert (found.optimal, found.objective) == (optimum is not None, optimum and pytest.approx(optimum))


@pytest.mark.parametrize(("instance", "optimum"), list(reference_optima().items())[:176:16], ids=str)
def test_a_sample_of_the_reference_optima(path, instance, optimum):
    found = certify(instance.load(), path)
    assert (found.optimal, round(found.objective)) == (True, optimum)


def test_star_points_and_islands(path):
    grid = load_grid(Path(__file__).parents[1] / "grids" / "five.raw")
    two = Grid.from_branches([(1, 2), (2, 3), (4, 5)], km=[1, 2, 3], buses=range(1, 7), zero_injection=[2])
    for problem in (Problem(each, costs="B", zib=rule) for each in (grid, two) for rule in RULES):
        found = certify(problem, path)
        assert (found.optimal, found.objective) == (True, pytest.approx(solve(problem).objective))


@pytest.mark.parametrize(("rule", "contingency"), list(product(RULES, CONTINGENCIES)))
def test_the_verifier_judges_every_placement_as_brute_force_does(rule, contingency):
    for seed in range(4):
        assert_judged_alike(random_case(seed, rule, contingency, with_plan=seed % 2))


def assert_judged_alike(case):
    problem = case.problem()
    instance = verifier.Instance(problem_text(problem).splitlines(), verifier.Work())
    for pmus in subsets(case.buses):
        try:
            instance.check_design({problem.grid.node(bus) + 1 for bus in pmus}, set())
        except verifier.InvalidError:
            assert pmus not in case.placements
        else:
            assert pmus in case.placements


def test_a_time_limit_gives_a_valid_bound(path):
    problem = Problem(load_grid("ieee118"), costs="B", zib="sequential")
    found = certify(problem, path, time_limit=1e-6)
    assert found.valid and not found.optimal and found.bound <= solve(problem).objective <= found.objective


@pytest.mark.parametrize("option", [{"channels": 2}, {"budget": 3}, {"prefer": "redundancy"}], ids=str)
def test_the_rest_is_refused_by_name(path, option):
    with pytest.raises(InputError, match=f"`{next(iter(option))}`"):
        certify(Problem(load_grid("ieee14"), **option), path)


@pytest.fixture(scope="module")
def branching_text(tmp_path_factory):
    """Without {0,1/2}-cuts, even small problems branch."""
    path = tmp_path_factory.mktemp("branching") / "proof.vipr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BranchAndCut, "_half_cuts", lambda *_: Constraints.of())
        for seed in range(40):
            assert certify(meshed_case(seed, 14, "sequential", "branch-outage", "B").problem(), path).optimal
            if "uns" in (text := path.read_text()) and "% reach" in text:
                return text
    raise AssertionError("no problem needs a branch")


def verified(path, text):
    path.write_text(text)
    return verify(path)


def changed(text, pattern, replacement):
    new, count = re.subn(pattern, replacement, text, count=1, flags=re.MULTILINE)
    assert count and new != text
    return new


@pytest.mark.parametrize(
    ("pattern", "replacement", "reason"),
    [
        (r"^(% blind \S+ \d+ \d+) .*", r"\1", "not blind"),
        (r"^(% pmus) \d+", r"\1", "unobserved"),
        (r"^(% links) \d+ \d+", r"\1", "no tree"),
        (r"^(% gates) \d+", r"\1", "gates lack a site"),
        (r"^% reach .*\n", "", "has no witness"),
        (r"^(% instance n 1) \d+", r"\1 7", "other prices"),
        (r"^(reach_\d+ G \d) (\d+) \d+ 1", lambda m: f"{m[1]} {int(m[2]) - 1}", "not what its witness gives"),
        (r"^(blind_\d+ G) 1", r"\1 2", "not what its witness gives"),
        (r"^(high_x1 L) 1", r"\1 0", "not what its witness gives"),
        (r"(OBJ \{ lin \d+ \d+) (\d)", r"\1 9\2", "does not follow"),
        (r"\{ uns (\d+) (\d+) \d+ \d+ \} -1\n\Z", r"{ lin 1 \1 1 } -1\n", "a branch is missing"),
        (r"^(d\d+ G) 1 (1 \d+ 1 \{ asm)", r"\1 2 \2", "no branch|does not follow|wrong"),
        (r"^(RTP range) \S+", r"\1 999999999", "not the bound"),
        (r"^(RTP range \S+) \S+", r"\1 1", "not what is claimed"),
        (r"^(INT \d+\n)0 ", r"\1", "expected"),
        (r"\n[^\n]*\n\Z", "\n", "ends too early"),
    ],
)
def test_each_kind_of_line_is_checked(path, branching_text, pattern, replacement, reason):
    found = verified(path, changed(branching_text, pattern, replacement))
    assert not found.valid and re.search(reason, found.reason), found.reason


def mutated(text, rng):
    """One word or line is changed, dropped or doubled. Each kind of line is as likely as any other."""
    lines, by_kind = text.split("\n"), {}
    for i, line in enumerate(lines[:-1]):
        by_kind.setdefault(re.sub(r"[-\d/.]+", "", line)[:14].strip(), []).append(i)
    i = rng.choice(rng.choice(list(by_kind.values())))
    words = lines[i].split()
    k = rng.randrange(len(words))
    other = rng.choice(
        [str(rng.randrange(9)), rng.choice(words), f"-{words[k]}", f"1{words[k]}", "", "G", "L", "-"]
    )
    lines[i] = rng.choice(
        [" ".join([*words[:k], other, *words[k + 1 :]])] * 6 + [f"{lines[i]}\n{lines[i]}", "%"]
    )
    return "\n".join(line for line in lines if line != "%")


@pytest.mark.parametrize(("seed", "rule", "contingency"), [*zip(range(4), RULES, CONTINGENCIES, strict=True)])
def test_no_mutation_proves_more_than_is_true(path, seed, rule, contingency):
    rng, cases = random.Random(seed), (random_case(k, rule, contingency, "B", size=6) for k in range(20))
    case = next(each for each in cases if each.optimum() is not None)
    optimum, original = case.optimum(), certify(case.problem(), path)
    text, rejected = path.read_text(), 0
    for _ in range(150):
        found = verified(path, mutated(text, rng))
        rejected += not found.valid
        if found.valid:
            try:  # a change to the instance makes it another problem
                is_same = found.instance == original.instance
                true = optimum if is_same else solve(parse_problem(found.instance, "", "")).objective
            except InputError:
                continue
            assert found.bound <= true * (1 + 1e-12) and true <= found.objective * (1 + 1e-12)
    assert rejected > 100


def test_a_forged_row_cannot_prove_a_dearer_design_optimal(path):
    """The proof for a problem without ZIBs is passed off as one for the problem with them."""
    grid = load_grid("ieee14")
    certify(Problem(grid), path)
    with_zibs = "".join(
        f"% instance {line}\n" for line in problem_text(Problem(grid, zib="sequential")).splitlines()
    )
    found = verified(path, with_zibs + re.sub(r"% instance .*\n", "", path.read_text()))
    assert check(Problem(grid, zib="sequential"), Design([2, 6, 9])).feasible
    assert not found.valid and "not blind" in found.reason


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x00\xff" * 99,
        b"VER 1.0\nVAR 99999999999\n",
        b"% instance p wams 1 99999999999 0\n",
        gzip.compress(b"% pmus 1\n")[:-9],
        gzip.compress(b"% pmus" + b" 1" * 10_000_000),
        gzip.compress(b"% pmus 1\n" * 2_000_000),
    ],
    ids=["empty", "binary", "plain VIPR", "huge count", "cut short", "one long line", "many lines"],
)
def test_a_damaged_or_hostile_file_is_refused(wams, path, content):
    path.write_bytes(content)
    done = wams("verify", path)
    assert (done.status, done.out.split()[:2], done.err) == (1, ["valid", "NO:"], "")


def test_a_number_cannot_ask_for_endless_digits(path):
    certify(Problem(load_grid("ieee14")), path)
    assert (
        "not a number"
        in verified(path, changed(path.read_text(), r"^RTP range 4", "RTP range 1e999999999")).reason
    )


def test_the_commands(wams, tmp_path):
    packed, options = tmp_path / "proof.vipr.gz", ["ieee14", "--costs", "A"]
    assert wams("certify", *options, "--out", packed).status == 0
    done = wams("verify", packed, *options, "--json")
    assert (done.status, done.json["valid"], round(done.json["objective"]), round(done.json["bound"])) == (
        (0, True, 2_189_928, 2_189_928)
    )
    other = wams("verify", packed, "ieee14", "--costs", "B")
    assert other.status == 1 and "another problem" in other.out
    assert wams("verify", packed, "--costs", "A").status == wams("verify", tmp_path / "none").status == 2
    assert wams("certify", "ieee14", "--out", tmp_path / "proof.txt").status == 2


def test_a_problem_without_a_design_leaves_no_file(path):
    found = certify(Problem(load_grid("ieee14"), costs=Costs(), plan=Plan(forbidden=[7, 8])), path)
    assert not found.valid and "no design" in found.reason and not path.exists()


def test_the_verifier_stands_alone_and_opens_a_stored_certificate():
    source = ast.parse(Path(verifier.__file__).read_text())
    imported = {node.module for node in ast.walk(source) if isinstance(node, ast.ImportFrom)}
    imported |= {
        name.name for node in ast.walk(source) if isinstance(node, ast.Import) for name in node.names
    }
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names
    stored = STORED.with_name("certificate1") / "ieee14.vipr"
    done = subprocess.run(
        [sys.executable, "-I", "-S", verifier.__file__, stored], capture_output=True, text=True
    )
    assert done.returncode == 0 and '"optimal": true' in done.stdout
