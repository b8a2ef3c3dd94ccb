"""The designs of one meeting, and the thread that solves for the next."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from experiments.methods import method_function, warm_up
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError
from wams.solving.deadline import stopping_when
from wams.solving.result import Found, Limits, Progress, Result, checked_result
from wams.solving.warm_up import toy_problem
from wams_app.serve.outage import Outage, outage_of
from wams_app.serve.what_if import WhatIf

_METHOD = "exact"
_VARIANTS = ("plain", "budget", "fibre='ring'")  # those that a change can ask for
_SECONDS_BEFORE_DRAFT = 0.5  # a solve that takes longer shows its best design so far


@dataclass(eq=False)
class Job:
    """A what-if that waits to be solved, or is being solved."""

    what_if: WhatIf
    changes: tuple[str, ...]  # since the last design
    started: float = field(default_factory=time.monotonic)
    progress: Progress | None = None
    is_stopped: bool = False
    undrawn: Callable[[], Design] | None = None  # it builds the best design, if the map lacks that
    next_draft: float = _SECONDS_BEFORE_DRAFT

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def note(self, point: Progress) -> None:
        self.progress = point
        if isinstance(point, Found):
            self.undrawn = point.design


class Step(NamedTuple):
    what_if: WhatIf
    changes: tuple[str, ...]
    result: Result
    was_stopped: bool


@dataclass(frozen=True, eq=False)
class State:
    """All that the page shows. It is replaced as a whole, so a reader needs no lock."""

    start: WhatIf
    job: Job | None
    steps: tuple[Step, ...] = ()  # the last one is on the map, unless there is a draft
    draft: Step | None = None  # the job's best design so far
    pinned: Step | None = None
    outage: Outage | None = None  # of the last change, if that took out a corridor
    refusal: str = ""  # why the last change was not made
    is_preparing: bool = False
    version: int = 0
    picture: int = 0  # it changes only when the map does

    @property
    def shown(self) -> WhatIf:
        return self.steps[-1].what_if if self.steps else self.start

    @property
    def wanted(self) -> WhatIf:
        return self.job.what_if if self.job else self.shown

    @property
    def with_design(self) -> Step | None:
        """The last step, if it has a design. Only a problem that began without one can lack it."""
        return self.steps[-1] if self.steps and self.steps[-1].result.design else None

    @property
    def can_undo(self) -> bool:
        return any(each and each.changes for each in (self.job, *self.steps))


class Session:
    def __init__(self, start: WhatIf) -> None:
        self.state = State(start, Job(start, ()))
        self._turn = threading.Condition()
        self._is_closed = False
        self._solver = threading.Thread(target=self._work, daemon=True)
        self._solver.start()

    def change(self, request: Mapping[str, Any]) -> None:
        """A change builds on one that is still being solved, and ends that solve."""
        with self._turn:
            state = self.state
            try:
                what_if = state.wanted.changed(request)
            except InputError as error:
                self._update(refusal=f"Nothing was changed: {error}")
                return
            outage, step = None, state.with_design
            if step and step.result.design and set(what_if.taken_out) - set(state.shown.taken_out):
                outage = outage_of(step.what_if.problem, step.result.design, what_if.taken_out)
            changes = (*(state.job.changes if state.job else ()), what_if.change)
            self._update(job=Job(what_if, changes), outage=outage, refusal="")

    def stop(self) -> None:
        """End the solve with the best design so far."""
        if job := self.state.job:
            job.is_stopped = True

    def undo(self) -> None:
        """Take back what is being solved, or else the last step."""
        with self._turn:
            state = self.state
            if state.can_undo:
                self._go_back_to(state.steps if state.job else state.steps[:-1], outage=None, refusal="")

    def pin(self) -> None:
        with self._turn:
            self._update(pinned=self.state.with_design)

    def unpin(self) -> None:
        with self._turn:
            self._update(pinned=None)

    def state_after(self, version: int, seconds: float) -> State:
        """The next state after that `version`, or the same one if there is none in time."""
        with self._turn:
            self._turn.wait_for(lambda: self.state.version != version, seconds)
        if job := self.state.job:
            self._draw_draft(job)
        return self.state

    def close(self) -> None:
        with self._turn:
            self._is_closed = True
            self._update(job=None)
        self._solver.join(2)  # nothing can stop it while it compiles

    def _update(self, **changes: Any) -> None:
        state = self.state
        if "job" in changes:
            changes["draft"] = None
        drawn = [name for name in ("steps", "draft", "pinned", "outage") if name in changes]
        is_redrawn = any(changes[name] is not getattr(state, name) for name in drawn)
        self.state = replace(state, **changes, version=state.version + 1, picture=state.picture + is_redrawn)
        self._turn.notify_all()

    def _go_back_to(self, steps: tuple[Step, ...], **changes: Any) -> None:
        """There are no steps if a change cut the first solve short. That solve then starts again."""
        self._update(steps=steps, job=None if steps else Job(self.state.start, ()), **changes)

    def _draw_draft(self, job: Job) -> None:
        """Drafts come ever more rarely, since checking and drawing them slows the solve."""
        with self._turn:  # several tabs may ask at once
            if not job.undrawn or job.seconds < job.next_draft:
                return
            build, job.undrawn, job.next_draft = job.undrawn, None, 2 * job.seconds
        design = build()
        verdict = check(job.what_if.problem, design)
        result = replace(
            checked_result(design, verdict), message="the best so far, not proved; still solving"
        )
        with self._turn:
            if verdict.feasible and self.state.job is job:
                self._update(draft=Step(job.what_if, job.changes, result, was_stopped=False))

    def _work(self) -> None:
        """Between solves it compiles what a later change may need, so that no click has to wait for that."""
        unprepared = list(_VARIANTS)
        while True:
            with self._turn:
                self._update(is_preparing=bool(unprepared) and not self.state.job)
                self._turn.wait_for(lambda: self._is_closed or self.state.job or unprepared)
                job = self.state.job
            if self._is_closed:
                return
            if job:
                self._finish(job, self._solve(job))
            else:
                warm_up(_METHOD, toy_problem(unprepared.pop(0)))

    def _solve(self, job: Job) -> Result:
        try:
            with stopping_when(lambda: job.is_stopped or self.state.job is not job):
                return method_function(_METHOD)(job.what_if.problem, Limits(on_progress=job.note))
        except InputError as error:
            return Result(status="unknown", message=str(error))
        except Exception as error:  # a fault in one solve must not cost the meeting its designs
            logging.getLogger("wams").exception("The solve failed.")
            return Result(status="unknown", message=f"the solve failed with {error!r}")

    def _finish(self, job: Job, result: Result) -> None:
        with self._turn:
            state = self.state
            if state.job is not job:
                return
            # A problem that began without a design keeps every change, since it may take several to mend it.
            can_go_back = state.with_design if state.steps else job.changes
            if result.design or not can_go_back:
                step = Step(job.what_if, job.changes, result, job.is_stopped and result.status != "optimal")
                self._update(job=None, steps=(*state.steps, step))
            else:
                refusal = f"Not made: {'; '.join(job.changes)}. {why_no_design(result)}"
                self._go_back_to(state.steps, refusal=refusal)


def why_no_design(result: Result) -> str:
    return (
        f"{'No design exists' if result.status == 'infeasible' else 'No design was found'}: {result.message}"
    )
