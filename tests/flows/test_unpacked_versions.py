"""Old versions of compressed files, which the archive keeps in their unpacked form. All the records are made up."""

import datetime as dt
import gzip
import io
import random
import zipfile
from decimal import Decimal

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

from container_writers import grids, ods, xlsx, zipped
from in_process import invoke
from relgrowth.flows.sources import archive as archive_module
from relgrowth.flows.sources import unpacking
from relgrowth.flows.sources.archive import Archive, digest_of
from relgrowth.flows.sources.unpacking import unnumbered_form, unpacked_form
from relgrowth.flows.workspace.damage import DamagedEntryError
from support import parquet

_random = random.Random(3)
LOG = [(str(dt.date(2024, 1, 1) + dt.timedelta(day)), round(_random.uniform(1, 999), 2)) for day in range(330)]
HEADINGS = ("date", "cost")


def text(rows):
    return "".join(f"{date},{cost}\n" for date, cost in [HEADINGS, *rows]).encode()


WRITERS = {
    "xlsx": lambda rows: xlsx([HEADINGS, *rows]),
    "ods": lambda rows: ods([HEADINGS, *rows]),
    "zip": lambda rows: zipped({"logs/": "", "logs/é.csv": text(rows), "readme.md": "notes"}),
    "gzip": lambda rows: gzip.compress(text(rows), mtime=0),
    "parquet": lambda rows: parquet(pl.DataFrame(rows, HEADINGS, orient="row")),
}


def nights(kind):
    return [WRITERS[kind](LOG[:rows]) for rows in (200, 260, 330)]


def stored(folder, versions):
    digests = [None]
    for data in versions:
        digests.append(Archive(folder).store(data, digests[-1]))
    return digests[1:]


def as_read(data):
    return [{**vars(grid), "rows": grid.rows.rows(), "bad_cells": grid.bad_cells.rows()} for grid in grids(data)]


@pytest.mark.parametrize("kind", WRITERS)
def test_old_versions_read_the_same_with_no_compressor_and_the_newest_is_exact(tmp_path, monkeypatch, kind):
    versions = nights(kind)
    digests = stored(tmp_path, versions)
    monkeypatch.setattr(archive_module, "unpacked_form", lambda data: None)
    monkeypatch.setattr(archive_module.zstd, "compress", None)
    *old, newest = (Archive(tmp_path).load(digest) for digest in digests)
    assert newest == versions[-1]
    assert old[-1] != versions[-2]
    assert list(map(as_read, old)) == list(map(as_read, versions[:-1]))
    form = tmp_path / digest_of(old[-1])
    assert form.stat().st_size + (tmp_path / digests[-2]).stat().st_size < len(versions[-2]) / 3


def test_a_release_that_unpacks_to_other_bytes_strands_nothing(tmp_path, monkeypatch):
    versions = nights("gzip")
    digests = stored(tmp_path, versions[:2])
    other_forms = {data: gzip.compress(gzip.decompress(data), 0, mtime=1) for data in versions}
    monkeypatch.setattr(archive_module, "unpacked_form", other_forms.get)
    digests.append(Archive(tmp_path).store(versions[2], digests[-1]))
    assert [as_read(Archive(tmp_path).load(digest)) for digest in digests] == list(map(as_read, versions))


def test_bytes_that_an_older_difference_needs_are_kept(tmp_path, monkeypatch):
    versions = [*nights("gzip"), WRITERS["gzip"](LOG[1:])]
    with monkeypatch.context() as first_format:
        first_format.setattr(archive_module, "unpacked_form", lambda data: None)
        digests = stored(tmp_path, versions[:2])
    archive = Archive(tmp_path)
    for data in versions[2:]:
        digests.append(archive.store(data, digests[-1]))
    loaded = [Archive(tmp_path).load(digest) for digest in digests]
    assert loaded == [*versions[:2], unpacked_form(versions[2]), versions[3]]


def test_versions_may_come_again_in_any_order_and_as_their_own_forms(tmp_path):
    contents = [*nights("gzip"), text(LOG), b""]
    contents += map(unpacked_form, contents[:3])
    order = random.Random(1).choices(contents, k=40)
    archive, digest = Archive(tmp_path), None
    for night, data in enumerate(order):
        digest = archive.store(data, digest)
        assert Archive(tmp_path).load(digest) == data
        for earlier in set(order[:night]):
            assert Archive(tmp_path).load(digest_of(earlier)) in (earlier, unpacked_form(earlier))


def test_damage_names_its_entry_and_the_file_itself_mends_it(tmp_path):
    versions = nights("xlsx")
    digests = stored(tmp_path, versions)
    forms = [digest_of(unpacked_form(data)) for data in versions]
    another_pointer = (tmp_path / digests[1]).read_bytes()
    for name, version in [(digests[0], versions[0]), *zip(forms, versions, strict=True)]:
        entry = tmp_path / name
        sound = entry.read_bytes()
        for harmed in (b"", sound[:70], sound[:9] + b"x" + sound[10:], sound[:-3] + b"xyz", another_pointer):
            entry.write_bytes(harmed)
            with pytest.raises(DamagedEntryError) as raised:
                Archive(tmp_path).load(digests[0])
            assert raised.value.path == entry
            assert raised.value.form_of == dict(zip(forms, digests[:2], strict=False)).get(name)
        entry.write_bytes(version)
        assert as_read(Archive(tmp_path).load(digests[0])) == as_read(versions[0])
        entry.write_bytes(sound)


def newest_first(rows):
    """A workbook with blank cells, an empty row, a merged title and text that XML must escape."""
    log = [(date, None if cost < 99 else cost, f" seal <{cost}> & co") for date, cost in reversed((3 * LOG)[:rows])]
    return xlsx([(), (), (*HEADINGS, "mode"), *log], fill=lambda sheet: sheet.merge_range("A1:C1", "Depot log"))


def as_peers_read(data):
    by_openpyxl = list(openpyxl.load_workbook(io.BytesIO(data)).active.values)
    return by_openpyxl, CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()


def test_a_workbook_that_gains_rows_at_the_top_costs_little_and_reads_the_same(tmp_path):
    versions = [newest_first(rows) for rows in range(970, 991, 2)]
    # A night that changes next to nothing must not start another chain.
    versions.insert(5, versions[4] + b"\0")
    digests = stored(tmp_path, versions)
    loaded = [Archive(tmp_path).load(digest) for digest in digests]
    assert list(map(as_read, loaded)) == list(map(as_read, versions))
    assert loaded[0] != versions[0]
    assert as_peers_read(loaded[0]) == as_peers_read(versions[0])
    assert sum(entry.stat().st_size for entry in tmp_path.iterdir()) < 2 * len(versions[-1])

    (tmp_path / digest_of(loaded[3])).write_bytes(versions[3])
    assert Archive(tmp_path).load(digests[0]) == loaded[0]


def test_a_workbook_that_would_read_differently_keeps_its_addresses(tmp_path):
    def with_a_cell_spelled_otherwise(data):
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            members = {name: package.read(name) for name in package.namelist()}
        sheet = "xl/worksheets/sheet1.xml"
        return zipped(members | {sheet: members[sheet].replace(b'<c r="B3"', b"<c r='B3'")})

    versions = [with_a_cell_spelled_otherwise(newest_first(rows)) for rows in (970, 980)]
    assert as_read(unnumbered_form(unpacked_form(versions[0]))) != as_read(versions[0])
    assert as_read(Archive(tmp_path).load(stored(tmp_path, versions)[0])) == as_read(versions[0])


def test_a_string_in_very_many_cells_is_not_spelled_out_past_the_limit(monkeypatch):
    form = unpacked_form(xlsx([("seal " * 400,)] * 100))
    assert len(unnumbered_form(form)) > 200_000
    monkeypatch.setattr(unpacking, "MOST_BYTES", 100_000)
    assert unnumbered_form(form) is None


def arrow_file(columns, **options):
    file = io.BytesIO()
    pq.write_table(pa.table(columns, metadata={"made by": "the depot"}), file, **options)
    return file.getvalue()


def test_a_parquet_form_keeps_every_type_and_label():
    moment = dt.datetime(2024, 3, 31, 1, 30, 0, 5)
    data = arrow_file(
        {
            "float": pa.array([0.1, float("nan"), None], pa.float32()),
            "category": pa.array(["b", None, "a"]).dictionary_encode(),
            "zoned": pa.array([moment, None, moment], pa.timestamp("ns", "+05:30")),
            "decimal": [Decimal("1.50"), None, Decimal("-2.25")],
            "span": [dt.timedelta(hours=30), None, dt.timedelta(0)],
            "nested": [[{"a": 1}], [], None],
            "bytes": [b"\xff", b"", None],
        },
        row_group_size=2,
    )
    form = unpacked_form(data)
    assert as_read(form) == as_read(data)
    assert pq.read_metadata(io.BytesIO(form)).metadata[b"made by"] == b"the depot"


def test_what_might_read_differently_has_no_form(monkeypatch):
    workbook, packed = nights("xlsx")[0], nights("gzip")[0]
    twice = zipped({"a.csv": text(LOG[:1]), "b.csv": text(LOG[:2])}).replace(b"b.csv", b"a.csv")
    damaged = [workbook[:-30], workbook[:200] + b"xyz" + workbook[203:], packed[:-5], nights("parquet")[0][:-9]]
    not_shown_equal = arrow_file({"nested": [[float("nan")]]})
    plain = arrow_file({"cost": [1.5]}, compression="none", use_dictionary=False)
    assert not any(map(unpacked_form, [*damaged, twice, not_shown_equal, plain, text(LOG)]))
    monkeypatch.setattr(unpacking, "MOST_BYTES", len(packed) + 1)
    assert unpacked_form(packed) is None


def test_a_window_is_read_again_from_an_unpacked_version_and_recover_says_so(bench, tmp_path):
    first, second = (WRITERS["gzip"](rows) for rows in (LOG[:300], LOG[20:]))
    copied, grown = nights("parquet")[:2]
    for log, other in ((first, copied), (second, grown)):
        bench.put("log.csv.gz", log)
        bench.put("other.parquet", other)
        bench.put("other-copy.parquet", copied)
        bench.run_without_report()
        bench.settings('[[source]]\nfiles = "log.csv.gz"\nprogram = "log"\ndelivery = "window"\n')
    assert bench.column("SELECT cost FROM failures WHERE program = 'log' ORDER BY date") == [cost for _, cost in LOG]
    assert Archive(bench.workspace.archive).load(digest_of(copied)) == copied

    recovered = invoke("recover", "--version", 1, "-w", bench.root, "-o", tmp_path / "first.gz", cwd=tmp_path)
    assert "kept without its compression" in recovered.stderr
    assert gzip.decompress((tmp_path / "first.gz").read_bytes()) == text(LOG[:300])
