import json
from types import SimpleNamespace

import pytest

from experiments.cli.app import exit_status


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
