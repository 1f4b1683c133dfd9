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
            self._written = json.loads((last / _MANIFEST).read_text(encoding="utf-8"))
        shutil.rmtree(folder, ignore_errors=True)
        for name in (_ASSETS, "programs", "tables"):
            (folder / name).mkdir(parents=True)

    def carry_over(self) -> list[str]:
        """Reuse what is still good, and return the programs whose pages must be written."""
        is_same_build = self._written.get("build") == self._build
        assets, pages = (self._written.get(key) if is_same_build else None for key in (_ASSETS, "pages"))
        if not (isinstance(assets, list) and all(self._reuse(f"{_ASSETS}/{name}") for name in assets)):
            for name, text in static_assets().items():
                self.write(f"{_ASSETS}/{name}", text)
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
        if name.startswith(_ASSETS):
            path.unlink(missing_ok=True)
        path.write_bytes(text.encode())

    def write_programs(self, programs: Iterable[ProgramData]) -> None:
        """A page that cannot be drawn says so, is listed in `faults`, and does not stop the others."""
        for data in programs:
            program = data.assessment["program"]
            try:
                page = program_page(data)
            except Exception as error:
                self.faults[program] = f"{type(error).__name__}: {error}"
                page = fault_page(program, self.faults[program])
            self.write(f"programs/{page_name(program)}.html", page)

    def finish(self) -> None:
        pages = {program: mark for program, mark in self._fingerprints.items() if program not in self.faults}
        assets = sorted(path.name for path in (self.folder / _ASSETS).iterdir())
        self.write(_MANIFEST, json.dumps({"build": self._build, _ASSETS: assets, "pages": pages}))
