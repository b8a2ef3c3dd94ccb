"""The `wams` command."""

from wams_app.cli.app import main

__all__ = ["main"]
