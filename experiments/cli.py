"""The entry point that the `wams` script of an earlier editable install still calls."""

from wams_app.cli import main

__all__ = ["main"]
