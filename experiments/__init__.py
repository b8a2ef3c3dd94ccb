"""Running methods: from Python, from the `wams` command, and in sweeps."""

from experiments.methods import solve

__all__ = ["solve"]
