"""Text that is slow to make and the same for every workspace, kept where Python keeps this package's bytecode.

A place that cannot be written to only costs time.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path

FOLDER = Path(cache_from_source(__file__)).parent


def kept_text(path: Path, key: str, make: Callable[[], str]) -> str:
    """What `make` gives. It is called only if `path` does not hold that already, whole, and for the same `key`."""
    with suppress(OSError):
        digest, _, content = path.read_bytes().partition(b"\n")
        if digest == _digest(key, content):
            return content.decode()
    text = make()
    content = text.encode()
    partial = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        partial.write_bytes(_digest(key, content) + b"\n" + content)
        partial.replace(path)
    return text


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()
