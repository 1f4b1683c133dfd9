"""Write the report's pages and assets into a folder, but for those of the last report that are still good."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import polars as pl

from relgrowth.dashboards.pages import fault_page, program_page
from relgrowth.dashboards.program_data import gather, page_name

_ASSETS = "assets/"


class DrawnPages(NamedTuple):
    """Pages by their paths from the report's folder, and the fault of each program whose page could not be drawn."""

    files: dict[str, bytes]
    faults: dict[str, str]


class Site:
    """A report that is being written. A file's fingerprint stands for all that it is drawn from.

    folder  has the subfolders `assets` and `programs` already
    build   is what every file depends on
    pages   has, for each program, what else its page depends on
    last    has each file of the last report with its fingerprint, or with None if it cannot be reused
    """

    def __init__(self, folder: Path, build: str, pages: Mapping[str, str], last: Mapping[str, str | None]) -> None:
        self.folder = folder
        self.faults: dict[str, str] = {}
        self._build = build
        self._pages = {program: f"{build} {fingerprint}" for program, fingerprint in pages.items()}
        self._last = last
        self._assets = [name for name in last if name.startswith(_ASSETS)]

    def stale_programs(self) -> list[str]:
        """The programs whose pages must be written."""
        return sorted(program for program, mark in self._pages.items() if self._last.get(_page_path(program)) != mark)

    @property
    def needs_assets(self) -> bool:
        """Whether the files that all pages share must be written, since the last report's will not do."""
        return not self._assets or any(self._last[name] != self._build for name in self._assets)

    def write_assets(self, assets: Mapping[str, str]) -> None:
        """Write the files that all pages share."""
        self._assets = [_ASSETS + name for name in assets]
        for name, text in assets.items():
            self.write(_ASSETS + name, text.encode())

    def write_pages(self, drawn: DrawnPages) -> None:
        """Write some programs' pages."""
        self.faults |= drawn.faults
        for name, content in drawn.files.items():
            self.write(name, content)

    def write(self, name: str, content: bytes) -> None:
        """Write one file, by its path from the report's folder."""
        (self.folder / name).write_bytes(content)

    def fingerprints(self) -> dict[str, str]:
        """Those of the files that the next report may reuse. A page that could not be drawn is to be tried again."""
        pages = {_page_path(program): mark for program, mark in self._pages.items() if program not in self.faults}
        return dict.fromkeys(self._assets, self._build) | pages


def draw_program_pages(views: Mapping[str, pl.DataFrame]) -> DrawnPages:
    """The page of each program in `views`, which are as `gather` takes them. One that cannot be drawn says so."""
    drawn = DrawnPages({}, {})
    for data in gather(views) if views else ():
        program = data.assessment["program"]
        try:
            page = program_page(data)
        except Exception as error:
            drawn.faults[program] = f"{type(error).__name__}: {error}"
            page = fault_page(program, drawn.faults[program])
        drawn.files[_page_path(program)] = page.encode()
    return drawn


def _page_path(program: str) -> str:
    return f"programs/{page_name(program)}.html"
