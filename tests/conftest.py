import json
import os
import signal
from types import SimpleNamespace

import pytest

# The tests run side by side, and BLAS's own threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from wams.jit.decorators import compile_from_now
from wams_app.cli.app import exit_status

compile_from_now()  # test_plain_python.py tests the kernels' other form


@pytest.fixture
def wams(capfd):
    """Run the command in this process."""

    def run(*arguments):
        capfd.readouterr()
        status = exit_status([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=document)

    return run


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the job's children inherit that."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)
