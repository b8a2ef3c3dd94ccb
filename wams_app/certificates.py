"""Making and checking certificates, from Python and for the command."""

import gzip
import math
import tempfile
from fractions import Fraction
from os import PathLike
from pathlib import Path

from experiments.files import require_writable, write_atomically
from wams.errors import InputError, require_type
from wams.problems.problem import Problem
from wams.problems.text import problem_text
from wams.solving.result import Limits
from wams.verifier import Verification, verify_file
from wams.writing.inputs import remember_input

_LAST_DIGITS = 1e-12  # of a price that comes from a derived length; they differ between platforms


def certify(problem: Problem, path: str | PathLike[str], *, time_limit: float | None = None) -> Verification:
    """Solve a problem, and write a proof of the result that anyone can check.

    Args:
        problem: Any that a `.wams` file can hold.
        path: It ends in .vipr, or in .vipr.gz for a packed file.
        time_limit: In seconds. At the limit, the certificate is for the bound reached. Writing and checking
            it take further time.

    Returns:
        What `verify` finds for the file. If there is no design, no file is written, and `reason` says why.

    Raises:
        InputError: If the problem has a feature that a certificate cannot state.
    """
    from models.certificate.certify import certificate_text

    require_type("problem", problem, Problem, "write Problem(grid)")
    path = Path(path)
    if not path.name.lower().endswith((".vipr", ".vipr.gz")):
        raise InputError(f"the name of a certificate ends in .vipr or .vipr.gz, unlike {path.name}")
    require_writable(path)
    result, text = certificate_text(problem, Limits(time_limit=time_limit))
    if not text:
        return Verification(False, reason=f"there is no design to certify: {result.message}")
    content = gzip.compress(text.encode(), 4, mtime=0) if path.suffix.lower() == ".gz" else text.encode()
    try:
        with tempfile.TemporaryDirectory() as folder:  # a file that fails must not replace a good one
            (trial := Path(folder) / "trial").write_bytes(content)
            found = verify_file(trial)
    except OSError as error:
        raise InputError(f"cannot check the certificate in a temporary folder: {error.strerror}") from None
    if not found.valid:
        return found._replace(reason=f"wams could not make a valid certificate: {found.reason}")
    write_atomically(path, content)
    return found


def verify(path: str | PathLike[str], problem: Problem | None = None) -> Verification:
    """Check a certificate in exact arithmetic, with code that shares nothing with the solver.

    Args:
        path: A file that `certify` wrote, here or anywhere.
        problem: If given, the certificate must be about this problem.

    Returns:
        What the check found. A certificate that fails is not an error.

    Raises:
        InputError: If the file cannot be opened.
    """
    expected = None if problem is None else problem_text(problem)
    try:
        found = verify_file(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    remember_input(Path(path))
    if found.valid and expected and (difference := _first_difference(found.instance, expected)):
        return Verification(
            False, reason=f"it is about another problem: {difference}", instance=found.instance
        )
    return found


def _first_difference(stated: str, expected: str) -> str:
    lines = ([line for line in text.split("\n") if line and line[0] != "c"] for text in (stated, expected))
    for theirs, ours in zip(*lines, strict=False):  # the first line has the counts
        if not _is_same(theirs.split(), ours.split()):
            return f"it has {theirs[:80]!r} where this problem has {ours[:80]!r}"
    return ""


def _is_same(theirs: list[str], ours: list[str]) -> bool:
    prices = {"n": (2, 3), "e": (3,)}.get(ours[0], ())
    return len(theirs) == len(ours) and all(
        a == b or (i in prices and math.isclose(float(Fraction(a)), float(b), rel_tol=_LAST_DIGITS))
        for i, (a, b) in enumerate(zip(theirs, ours, strict=True))
    )
