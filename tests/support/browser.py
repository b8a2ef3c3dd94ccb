"""Driving a map in Chromium."""

import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}


@contextmanager
def browser_page(address, **options):
    """A page that must raise no error, open no dialog, and ask no other site for anything."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    site, trouble = address.rpartition("/")[0], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(**options)
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda sent: sent.url.startswith((site, "data:")) or trouble.append(sent))
        page.goto(address)
        yield page
    assert not trouble


def place(page, index):
    """Where a place is on the screen, once the map has been drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    x, y = page.evaluate(f"onScreen({index})")
    return np.array([x, y + page.locator("#map").bounding_box()["y"]])


def is_in_sight(page, selector):
    box, screen = page.locator(selector).first.bounding_box(), page.viewport_size
    return all(0 <= box[at] <= screen[size] - box[size] + 1 for at, size in (("x", "width"), ("y", "height")))
