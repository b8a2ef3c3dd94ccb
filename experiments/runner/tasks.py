"""A task is one run to be made. Its key changes with anything that could change its result."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from experiments.methods import METHODS, method_name
from experiments.programs.command import DEFAULT_SECONDS, PREFIX, Command
from experiments.programs.imports import Printed, read_runs
from experiments.runner.sources import SentFunction, method_fingerprint, outside_fingerprint, send
from instances.instance import Instance
from instances.suites.suite import Suite
from wams.errors import InputError
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Limits


@dataclass(frozen=True)
class Task:
    instance: Instance
    problem: Problem
    problem_key: str
    method: str
    method_key: str
    limits: Limits
    sent: SentFunction | None = None  # the method, if it was given as a function
    same_completion: bool = False  # whether wams lays the fibre even for a method that lays its own
    command: Command | None = None  # the method, if it is a program
    printed: tuple[Printed, ...] = ()  # the rows of a run that was made elsewhere

    @property
    def key(self) -> str:
        limits = self.limits
        seconds = None if limits.time_limit is None else float(limits.time_limit)
        parts = [self.problem_key, self.method, self.method_key, limits.seed, seconds, limits.iterations]
        parts += ["same completion"] * self.same_completion
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def plan_tasks(suite: Suite) -> Iterator[Task]:
    method_fingerprint.cache_clear()  # in a notebook, a user's file can change between two sweeps
    sent = {name: send(name, function) for name, function in suite.functions.items()}
    names = [name if name in sent else _canonical_name(name) for name in suite.methods]
    programs = (name for name in names if name.startswith(PREFIX) and name not in sent)
    commands = {name: Command.of(name, suite.folder_of.get(name, Path())) for name in programs}
    methods = {
        name: outside_fingerprint(commands[name].digests)
        if name in commands
        else method_fingerprint(name, sent.get(name))
        for name in names
    }
    imported = read_runs(suite.imports, suite.instances, names)
    for described in suite.instances:
        problem = suite.problems.get(described) or described.load()
        instance, problem_key = described.with_options_of(problem), fingerprint(problem)
        task = partial(Task, instance, problem, problem_key, same_completion=suite.same_completion)
        for method, method_key in methods.items():
            seeded = method not in METHODS or METHODS[method].heuristic
            for seed in range(suite.seeds if seeded else 1):
                limits = suite.limits(method, seed)
                if command := commands.get(method):
                    limits = replace(limits, time_limit=limits.time_limit or DEFAULT_SECONDS, iterations=None)
                yield task(method, method_key, limits, sent.get(method), command=command)
        for (method, seed), rows in imported.get(described, {}).items():
            limits = replace(suite.limits(method, seed), iterations=None)
            yield task(method, outside_fingerprint(rows), limits, printed=tuple(rows))


def _canonical_name(method: str) -> str:
    try:
        return method if ":" in method else method_name(method)
    except InputError as error:
        raise InputError(
            f"{error} (a method of your own is written module:function, or cmd:./program)"
        ) from None
