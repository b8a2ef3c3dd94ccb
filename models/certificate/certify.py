"""Solve a problem, and prove the result again while recording the proof."""

from dataclasses import replace

from models.certificate.plain import PlainModel
from models.certificate.recording import Recording
from models.certificate.vipr import Writer
from models.exact.solve import solve_exact
from models.highs import own_thread_pool
from models.scaling import fitting_scale
from wams.checker.verdict import as_built
from wams.problems.problem import Problem
from wams.problems.text import require_text_form
from wams.solving.result import Limits, Result
from wams.solving.running import stop_on_interrupt
from wams.solving.search import Search

_SHARE_TO_SOLVE = 0.4  # of a time limit


def certificate_text(problem: Problem, limits: Limits) -> tuple[Result, str]:
    """The result of `exact`, and a certificate for its design. That is empty if there is no design.

    At the time limit, the certificate is for the bound reached. Writing it takes further time.
    """
    require_text_form(problem, "a certificate")  # it opens with the problem as text
    search = Search(problem, limits)
    result = solve_exact(
        problem, replace(limits, time_limit=limits.time_limit and _SHARE_TO_SOLVE * limits.time_limit)
    )
    if result.design is None:
        return result, ""
    design = as_built(problem, result.design)
    search.deadline.interrupted = result.interrupted
    search.offer(design)
    scale = fitting_scale(search)
    with stop_on_interrupt(search), own_thread_pool():
        model = PlainModel(search)
        recording = Recording(search, model, scale)
    return result, Writer(model, recording, scale.unit, int(search.step)).text(design)
