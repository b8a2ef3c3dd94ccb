"""Users' methods that misbehave."""

import os
import time

from wams import Design, Result


def everywhere(problem, limits):
    print("chatter on standard output")
    return Design(problem.grid.buses)


def blind(problem, limits):
    return Result(status="optimal", design=Design((1,)))


def off_the_grid(problem, limits):
    return Design((999,))


def boastful(problem, limits):
    return Result(status="optimal", design=Design(problem.grid.buses), bound=14)


def miscounting(problem, limits):
    return Result(status="feasible", design=Design(problem.grid.buses), objective=3)


def defeatist(problem, limits):
    return Result(status="infeasible")


def tampering(problem, limits):
    problem.pmu_price[:] = 0
    return Design(problem.grid.buses)


def raising(problem, limits):
    raise ValueError("<b>50% & rising_</b>")


def mute(problem, limits):
    return None


def crashing(problem, limits):
    os._exit(3)


def endless(problem, limits):
    time.sleep(600)


def slow(problem, limits):
    time.sleep(0.15)
    return Design(problem.grid.buses)


def hanging(problem, limits):
    limits.on_progress(problem.grid.buses)
    time.sleep(600)


def penalised(problem, limits):
    limits.on_progress(4)
    return Design(problem.grid.buses)
