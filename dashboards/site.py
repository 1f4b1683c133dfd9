"""Write the report into a new folder, taking unchanged pages over from the last one."""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from relgrowth.dashboards.pages import fault_page, program_page, static_assets
from relgrowth.dashboards.program_data import ProgramData, page_name

_MANIFEST = ".pages.json"
_ASSETS = "assets"


class Site:
    """`fingerprints` says, for each program, what its page depends on; `build` what every page does."""

    def __init__(self, folder: Path, last: Path, build: str, fingerprints: Mapping[str, str]) -> None:
        self.folder, self._last, self._build, self._fingerprints = folder, last, build, fingerprints
        self.faults: dict[str, str] = {}
        self._written: dict[str, object] = {}
        with suppress(OSError, ValueError):
            manifest = json.loads((last / _MANIFEST).read_text(encoding="utf-8"))
            self._written = manifest if isinstance(manifest, dict) and manifest.get("build") == build else {}
        shutil.rmtree(folder, ignore_errors=True)
        for name in (_ASSETS, "programs", "tables"):
            (folder / name).mkdir(parents=True)

    def write_assets(self) -> None:
        assets = self._written.get(_ASSETS)
        if not (isinstance(assets, list) and all(self._reuse(f"{_ASSETS}/{name}") for name in assets)):
            for name, text in static_assets().items():
                self.write(f"{_ASSETS}/{name}", text)

    def carry_over(self) -> list[str]:
        """Reuse the pages that are still good, and return the programs whose pages must be written."""
        pages = self._written.get("pages")
        known = pages if isinstance(pages, dict) else {}
        return [
            program
            for program, fingerprint in self._fingerprints.items()
            if known.get(program) != fingerprint or not self._reuse(f"programs/{page_name(program)}.html")
        ]

    def _reuse(self, name: str) -> bool:
        old, new = f"{self._last}/{name}", f"{self.folder}/{name}"
        try:
            os.link(old, new)
        except FileNotFoundError:
            return False
        except OSError:
            shutil.copyfile(old, new)
        return True

    def write(self, name: str, text: str) -> None:
        path = self.folder / name
        # It may be a link to the published report's file, which must not change under its readers.
        path.unlink(missing_ok=True)
        path.write_bytes(text.encode())

    def finish(self) -> None:
        pages = {program: mark for program, mark in self._fingerprints.items() if program not in self.faults}
        assets = sorted(path.name for path in (self.folder / _ASSETS).iterdir())
        self.write(_MANIFEST, json.dumps({"build": self._build, _ASSETS: assets, "pages": pages}))


def write_program_pages(folder: Path, programs: Iterable[ProgramData]) -> dict[str, str]:
    """A page that cannot be drawn says so, comes back with its fault, and does not stop the others."""
    faults = {}
    for data in programs:
        program = data.assessment["program"]
        try:
            page = program_page(data)
        except Exception as error:
            faults[program] = f"{type(error).__name__}: {error}"
            page = fault_page(program, faults[program])
        Path(f"{folder}/programs/{page_name(program)}.html").write_bytes(page.encode())
    return faults
