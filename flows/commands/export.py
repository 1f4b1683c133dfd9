"""`relgrowth export`: one program's page as a single file, its charts as pictures, or a PDF of one page."""

import hashlib
import re
import zlib
from pathlib import Path

from relgrowth.contracts.errors import RelgrowthError, UsageError, nearest
from relgrowth.contracts.names import name_key
from relgrowth.contracts.wording import counted
from relgrowth.dashboards.charts import picture
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.pages import program_page, static_assets
from relgrowth.dashboards.program_data import ProgramData, page_name
from relgrowth.dashboards.review_sheet import review_sheet
from relgrowth.flows.commands.results import open_results
from relgrowth.flows.commands.review import review_of
from relgrowth.flows.stages.page_writer import program_data
from relgrowth.flows.workspace.build import build_id
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import tell
from relgrowth.flows.workspace.replacing import unused_name
from relgrowth.sql.result_store import Results

_SEAL_LABEL = b"relgrowth export "
_SEALED_DIGEST = re.compile(re.escape(_SEAL_LABEL) + b"([0-9a-f]{64})")
# What closes a file of each kind. PNG's is its end chunk, from the length on. PDF's follows the table of offsets,
# so a comment before it moves nothing.
_CLOSINGS = {"html": b"</html>", "svg": b"</svg>", "png": b"\0\0\0\0IEND", "pdf": b"startxref"}
# Version 0.1.0 sealed nothing. Its page has the charts' templates, its SVG is Vega's, and its PNG is like any other.
_FIRST_RELEASE_SIGNS = {"html": b"const TEMPLATES = ", "svg": b'class="marks"', "png": b"\x89PNG"}


def export(
    workspace: Workspace,
    program: str,
    output: Path | None,
    kind: str | None,
    overwrite: bool = False,
    wait: float = 600,
) -> None:
    """Write the files and print their paths. Only an earlier export that no one has changed is replaced.

    With no `kind`, it is a page, unless the output is named as a PDF. Only a PDF may `wait` for a run to end.
    """
    kind = kind or ("pdf" if output and output.suffix.lower() == ".pdf" and not output.is_dir() else "html")
    if kind == "pdf":
        contents = _sheet(workspace, program, output, wait)
    else:
        with open_results(workspace) as results:
            data = _data_of(results, program)
        contents = _page(data, output) if kind == "html" else _charts(data, output, kind)
    in_the_way = [] if overwrite else [target for target in contents if not _may_be_replaced(target, kind)]
    for target in in_the_way:
        if not _is_of_first_release(target, kind):
            raise RelgrowthError(
                f"{target} is there already, and is not as `relgrowth export` wrote it. Nothing was written; name "
                "another place with -o, or add --overwrite"
            )
    for target in in_the_way:
        # A script that exports to one place every night must go on working, and the file may have been edited.
        kept = target.rename(unused_name(target, "kept"))
        tell(f"{target} looks like an export of version 0.1.0, and is kept as {kept.name}.")
    for target, content in contents.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(_sealed(content, kind))
        print(target)


def _data_of(results: Results, program: str) -> ProgramData:
    if results.view("runs")["product_version"][-1] != build_id():
        raise RelgrowthError("the results were published by another version of relgrowth; run it again first")
    names = {name_key(name): name for name in results.view("assessments")["program"]}
    name = names.get(name_key(program))
    if name is None:
        raise UsageError(f"there is no program {program!r}; the nearest is {nearest(program, names.values())!r}")
    return next(program_data(results, [name]))


def _one_file(data: ProgramData, output: Path | None, kind: str) -> Path:
    target = output or Path()
    return target / f"{page_name(data.assessment['program'])}.{kind}" if target.is_dir() else target


def _page(data: ProgramData, output: Path | None) -> dict[Path, bytes]:
    return {_one_file(data, output, "html"): program_page(data, static_assets()).encode()}


def _sheet(workspace: Workspace, program: str, output: Path | None, wait: float) -> dict[Path, bytes]:
    with open_results(workspace) as results:
        review = review_of(workspace, results, _data_of(results, program), wait)
    sheet = review_sheet(review)
    if sheet.spelled:
        tell(
            f"No installed font has {counted(len(sheet.spelled), 'character')} of the text, so the PDF gives Unicode's "
            "number for each. Install a font for that script, such as one of the Noto fonts, and export again."
        )
    return {_one_file(review.data, output, "pdf"): sheet.as_pdf()}


def _charts(data: ProgramData, output: Path | None, kind: str) -> dict[Path, bytes]:
    program = data.assessment["program"]
    figures = figures_for(data)
    if not figures.charts:
        raise RelgrowthError(f"{program} has no chart: {data.assessment['status']}")
    folder = output or Path(page_name(program))
    return {
        folder / f"{chart}.{kind}": picture(chart, blanks, figures.datasets, kind)
        for chart, blanks in figures.charts.items()
    }


def _may_be_replaced(target: Path, kind: str) -> bool:
    if not target.is_file():
        return True
    content = target.read_bytes()
    found: list[bytes] = _SEALED_DIGEST.findall(content)
    if not found:
        return not content
    unsealed = content.replace(_seal(found[-1], kind), b"")
    return _digest(unsealed) == found[-1]


def _is_of_first_release(target: Path, kind: str) -> bool:
    content = target.read_bytes()
    return kind in _FIRST_RELEASE_SIGNS and _FIRST_RELEASE_SIGNS[kind] in content and not _SEALED_DIGEST.search(content)


def _sealed(content: bytes, kind: str) -> bytes:
    """The file with its own digest in a comment, by which a later export knows that no one has changed it."""
    body, closing, rest = content.rpartition(_CLOSINGS[kind])
    return body + _seal(_digest(content), kind) + closing + rest


def _seal(digest: bytes, kind: str) -> bytes:
    if kind == "pdf":
        return b"% " + _SEAL_LABEL + digest + b"\n"
    if kind != "png":
        return b"<!-- " + _SEAL_LABEL + digest + b" -->"
    # A PNG chunk is its data's length, its type, its data and a checksum.
    text = b"Comment\0" + _SEAL_LABEL + digest
    chunk = b"tEXt" + text
    return len(text).to_bytes(4, "big") + chunk + zlib.crc32(chunk).to_bytes(4, "big")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
