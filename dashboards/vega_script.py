"""The script that draws charts in a browser: Vega, Vega-Lite and vega-embed in one file.

vl-convert takes about three seconds to put it together, and gives the same text every time. So it is kept where Python
keeps this package's bytecode, if that may be written to.
"""

import hashlib
import os
from contextlib import suppress
from importlib.metadata import version
from importlib.util import cache_from_source
from pathlib import Path

_VEGA_LITE = "v6_4"


def vega_script() -> str:
    """The script's text."""
    path = Path(cache_from_source(__file__)).with_name(f"vega-{version('vl-convert-python')}-{_VEGA_LITE}.cache")
    return kept_text(path) or _bundle(path)


def _bundle(path: Path) -> str:
    import vl_convert

    script = vl_convert.javascript_bundle(vl_version=_VEGA_LITE)  # type: ignore[call-arg]
    keep_text(path, script)
    return script


def kept_text(path: Path) -> str | None:
    """What `keep_text` left at `path`, or None if that is missing or damaged."""
    with suppress(OSError):
        digest, _, content = path.read_bytes().partition(b"\n")
        if digest == _digest(content):
            return content.decode()
    return None


def keep_text(path: Path, text: str) -> None:
    """Write the text under its digest. A place that cannot be written to only costs time."""
    content = text.encode()
    partial = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        partial.write_bytes(_digest(content) + b"\n" + content)
        partial.replace(path)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
