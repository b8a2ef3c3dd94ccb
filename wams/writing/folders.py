"""Whether a folder can be written to."""

import uuid
from pathlib import Path


def probe_writing(folder: Path) -> None:
    """Raise `OSError` unless a file can be made in `folder`.

    `tempfile` will not do: on Windows it retries a refusal almost for ever (CPython's gh-66305).
    """
    probe = folder / f".{uuid.uuid4().hex}.probe"
    probe.touch(exist_ok=False)
    probe.unlink()
