import json
from types import SimpleNamespace

import pytest

from experiments.cli import main


@pytest.fixture
def wams(capfd):
    """Run the command in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err, json=document)

    return run
