"""The `wams` command."""

from experiments.cli.app import main

__all__ = ["main"]
