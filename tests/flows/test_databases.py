"""Database sources, on SQLite and on a PostgreSQL server that this module starts."""

import datetime as dt
import io
import json
import random
import socket
import sqlite3
import sys
from contextlib import closing

import polars as pl
import pyarrow
import pytest
from sqlalchemy import make_url

from in_process import invoke
from postgres_server import PASSWORD, programs_folder, running_server
from relgrowth.contracts.errors import RefusedError, UsageError
from relgrowth.flows.reading.reader import read_file
from relgrowth.flows.settings.masking import without_secrets
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.settings.sources import merge_sources
from relgrowth.flows.sources.archive import Archive
from relgrowth.flows.sources.databases import feed, pull
from relgrowth.flows.sources.databases.address import without_secrets_of
from relgrowth.flows.sources.databases.errors import PullError
from relgrowth.flows.sources.databases.row_order import check_order
from relgrowth.flows.sources.databases.statement import Statement, one_query
from relgrowth.flows.sources.feed import NotTaken, Offer
from relgrowth.flows.stages.in_memory import assess_readings
from shortcuts import COUNTING
from support import CHO, Bench, assessment, only, table

pytestmark = pytest.mark.analyses(COUNTING)

SQLITE = "sqlite:///plant.db"
FAILURES = "SELECT * FROM failures"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(feed, "RETRY_SECONDS", (0, 0))


@pytest.fixture(scope="module")
def postgres():
    if not programs_folder():
        pytest.skip("PostgreSQL is not installed")
    with running_server() as server:
        server.execute("CREATE TABLE failures (id serial, hours numeric(9, 3))")
        server.execute(f"INSERT INTO failures (hours) SELECT unnest(ARRAY{CHO})")
        yield server


@pytest.fixture
def held_port():
    """A loopback socket of our own. It refuses connections, or after `listen` takes them and says nothing."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def url_at(held, password="pw"):
    return f"postgresql://owner:{password}@127.0.0.1:{held.getsockname()[1]}/postgres"


def entry(database=SQLITE, query=FAILURES, name="cmms", more=""):
    return f'[[source]]\nname = "{name}"\ndatabase = {json.dumps(database)}\nquery = {json.dumps(query)}\n{more}\n'


def fill(folder, columns, rows):
    with closing(sqlite3.connect(folder / "plant.db")) as connection, connection:
        connection.executescript(f"DROP TABLE IF EXISTS failures; CREATE TABLE failures ({columns})")
        connection.executemany(f"INSERT INTO failures VALUES ({', '.join('?' * len(columns.split(',')))})", rows)


def look(folder, settings):
    return list(feed.Databases(folder, parse_settings(settings)).look([], {}))


def pulled(folder, *arguments, **options):
    sighting = only(look(folder, entry(*arguments, **options)))
    assert isinstance(sighting, Offer), sighting
    return sighting.data


def refusal(folder, *arguments, **options):
    sighting = only(look(folder, entry(*arguments, **options)))
    assert isinstance(sighting, NotTaken)
    assert sighting.status == "refused"
    return sighting.reason


def cells(data):
    return pl.read_parquet(io.BytesIO(data))


def reading_of(folder, settings):
    data = only(look(folder, settings)).data
    sources = parse_settings(settings).sources_for("cmms")
    reading = read_file(data, "cmms", sources)
    check_order(data, reading.tables, sources)
    return reading


def assessed(folder, settings):
    views = assess_readings({"cmms": reading_of(folder, settings)}, parse_settings(settings))
    return only(views["assessments"].to_dicts())


def run(folder, **options):
    return invoke("run", "--no-prefect", "-w", folder, **options)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        (entry() + entry(name="CMMS"), "entries 1 and 2 are both named 'CMMS'"),
        (entry(more='files = "a.csv"'), "either `files` or `database`"),
        ('[[source]]\ndatabase = "env:A"\nquery = "SELECT 1"', "needs a `name`"),
        *((entry(name=name), "needs a `name`") for name in ("inbox/a", "a.b", "a*", "Inbox", "")),
        ('[[source]]\nname = "a"\ndatabase = "env:A"', "needs one `query`"),
        ('[[source]]\nname = "a"\nquery = "SELECT 1"', "`name` goes with `database`"),
        (entry("env:postgresql://u:hunter2@h/d"), "name of a variable"),
        (entry(["password=hunter2"]), r"source\[1\].database: should be a valid string"),
        (entry("password=hunter2", more="query_seconds = 0"), "query_seconds: should be greater than 0"),
        ('[[source]]\nname = "a"\ndatabse = "password=hunter2"', "nearest known one is 'database'"),
    ],
)
def test_faulty_settings_are_named(settings, fault):
    with pytest.raises(UsageError, match=fault) as raised:
        parse_settings(settings)
    assert "hunter2" not in str(raised.value)


def test_only_its_name_in_full_matches_a_database():
    others = [("*", "skip = true"), ("cm*", "skip = true"), ("CMMS", 'query = "FROM file"')]
    text = entry("postgresql://u:hunter2@h/d", more='where = "a"')
    settings = parse_settings(text + "".join(f'[[source]]\nfiles = "{files}"\n{key}\n' for files, key in others))
    merged = merge_sources(settings.sources_for("cmms"), None)
    assert (merged.skip, merged.where, merged.query) == (False, ["a"], ["FROM file"])
    assert settings.source[0] not in settings.sources_for("inbox/cmms")
    assert "hunter2" not in repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("backend", "query", "order"),
    [
        ("sqlite", "SELECT ';', [a;b] FROM t; -- order by x", ()),
        ("sqlite", "SELECT rank() OVER (ORDER BY a) FROM (SELECT * FROM t ORDER BY a)", ()),
        ("sqlite", 'SELECT * FROM t ORDER BY t."Raised On" DESC NULLS LAST, 2 LIMIT 5, 6', ("raised on", "2")),
        ("postgresql", r"SELECT $x$;'$x$, E'\';' FROM t order/**/by lower(a), a + b, c", (None, None, "c")),
        ("mysql", "SELECT 'it\\'s;' # ; into\nFROM t ORDER BY `a`", ("a",)),
        ("mssql", "SELECT [update] FROM t WHERE note = 'delete' ORDER BY [a] OFFSET 0 ROWS", ("a",)),
    ],
)
def test_strings_and_comments_are_no_part_of_a_statement(backend, query, order):
    assert one_query(query, backend, backend != "mssql").order == order


def test_a_server_with_no_read_only_mode_is_sent_no_word_that_writes():
    with pytest.raises(PullError, match="DELETE"):
        one_query("SELECT 1 DELETE FROM t COMMIT", "mssql", is_guarded=False)


def test_each_trouble_has_its_own_message_and_stops_no_other_source(tmp_path, monkeypatch, held_port):
    fill(tmp_path, "id, hours", enumerate(CHO))
    (tmp_path / "notes.db").write_text("This is no database, though it is long enough to have the header of one." * 9)
    monkeypatch.delenv("NO_SUCH_URL", raising=False)
    for driver in ("pymysql", "pyodbc"):
        monkeypatch.setitem(sys.modules, driver, None)
    before = (tmp_path / "plant.db").read_bytes()
    place = url_at(held_port).removeprefix("postgresql")
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
    troubles = [
        ("env:NO_SUCH_URL", FAILURES, "the variable NO_SUCH_URL is not set"),
        ("plant.db", FAILURES, "does not hold a URL"),
        (url_at(held_port, "hun@ter2"), FAILURES, "write it as %40"),
        (f"mysql{place}", FAILURES, 'pip install "relgrowth[mysql]"'),
        (f"mssql{place}", FAILURES, 'pip install "relgrowth[mssql]"'),
        (f"postgress{place}", FAILURES, "knows no database called postgress"),
        (url_at(held_port), FAILURES, "in 3 tries"),
        ("sqlite:///lost.db", FAILURES, f"no SQLite file at {tmp_path / 'lost.db'}"),
        ("sqlite://", FAILURES, "names no SQLite file"),
        ("sqlite:///notes.db", FAILURES, "file is not a database"),
        (SQLITE, "SELECT * FROM failure", "the query failed (no such table: failure)"),
        (SQLITE, "SELECT hours, id AS Hours FROM failures", 'two columns named "Hours"'),
        (SQLITE, "SELECT 1; DELETE FROM failures", "one statement"),
        (SQLITE, "DELETE FROM failures RETURNING *", "must start with SELECT"),
        (SQLITE, "WITH a AS (SELECT 1) DELETE FROM failures RETURNING *", "readonly database"),
    ]
    settings = "".join(entry(url, query, f"s{number}") for number, (url, query, _) in enumerate(troubles))
    *refused, slow, good = look(tmp_path, settings + entry(SQLITE, endless, "slow", "query_seconds = 0.05") + entry())
    for sighting, (_, _, words) in zip(refused, troubles, strict=True):
        assert words in sighting.reason
    assert "did not finish within 0.05 s" in slow.reason
    assert cells(good.data).height == len(CHO)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.db", "plant.db"]
    assert (tmp_path / "plant.db").read_bytes() == before


def test_a_silent_server_is_tried_three_times(tmp_path, held_port, capsys):
    held_port.listen()
    reason = refusal(tmp_path, url_at(held_port), more="connect_seconds = 0.05")
    assert reason == "the server did not answer within 0.05 s (`connect_seconds`), in 3 tries"
    assert capsys.readouterr().err.count("trying again") == 2


def test_a_database_that_is_locked_for_a_while_is_pulled_on_the_next_try(tmp_path, monkeypatch):
    fill(tmp_path, "id, hours", enumerate(CHO))
    with closing(sqlite3.connect(tmp_path / "plant.db")) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        monkeypatch.setattr(feed, "tell", lambda _: writer.rollback())
        assert cells(pulled(tmp_path, more="connect_seconds = 0.3")).height == len(CHO)
        assert not writer.in_transaction


@pytest.mark.parametrize(
    "text",
    [
        'database = "postgresql://ann:my hunter2@db/plant"',
        "source = [{ name = 'a', 'database'='ann/hunter2@db' }]",
        'database = """\nann:hunter2@db"""  # was hunter2',
        '# database = "ann/hunter2@db"',
        "# before the move: postgresql://ann:my hunter2@db/plant",
        """query = "SELECT * FROM dblink('host=db password=hunter2', 'TABLE t') AS t (a int)" """,
    ],
)
def test_stored_settings_keep_no_login(text):
    kept = entry("env:CMMS_URL")
    masked = without_secrets(kept + text)
    assert masked.startswith(kept)
    assert "hunter2" not in masked
    assert masked == without_secrets(masked) == without_secrets(kept + text.replace("hunter2", "another"))


def test_a_drivers_message_loses_every_secret_of_the_url():
    url = make_url("x://u:a%20b%2Fc@h/d?sslpassword=k3y&odbc_connect=UID%3Du%3BPWD%3D%7Bp%3Bq%7D&sslmode=require")
    assert without_secrets_of(url, "a b/c a%20b%2Fc k3y p;q require") == "*** *** *** *** require"


@pytest.mark.parametrize("query", [FAILURES, "SELECT unit, hours FROM failures", f"{FAILURES} ORDER BY unit DESC"])
def test_the_same_rows_are_the_same_bytes(tmp_path, query):
    rows = [(number, f"P{number % 3}", hours) for number, hours in enumerate([*CHO, None, "", CHO[0]])]
    pulls = set()
    for seed in range(3):
        fill(tmp_path, "id, unit, hours", random.Random(seed).sample(rows, len(rows)))
        pulls.add(pulled(tmp_path, query=query))
    data = only(pulls)
    assert cells(data).height == len(rows)
    assert pyarrow.__version__.encode() not in data
    if "ORDER BY" in query:
        assert cells(data)["unit"].is_sorted(descending=True)


def test_times_between_failures_follow_the_querys_order_or_are_refused(tmp_path):
    gaps = [round(later - earlier, 3) for earlier, later in zip([0, *CHO], CHO, strict=False)]
    rows = [(number, number // 2, gap) for number, gap in enumerate(gaps)]
    fill(tmp_path, "seq, day, tbf", random.Random(1).sample(rows, len(rows)))
    beta = assessment(table("time", CHO))["beta"]
    for query in ("SELECT tbf FROM failures ORDER BY seq", "SELECT seq, tbf FROM failures ORDER BY 1"):
        assert assessed(tmp_path, entry(query=query))["beta"] == pytest.approx(beta)
    with pytest.raises(RefusedError, match="end the query with an ORDER BY"):
        reading_of(tmp_path, entry(query="SELECT tbf FROM failures"))
    with pytest.raises(RefusedError, match="leaves ties"):
        reading_of(tmp_path, entry(query="SELECT day AS batch, tbf FROM failures ORDER BY batch"))
    # Sorted, the gaps would pass for running times, and nothing would be asked.
    assert only(reading_of(tmp_path, entry(query="SELECT tbf AS hours FROM failures")).tables).questions


def test_a_columns_name_is_plain_text(tmp_path):
    fill(tmp_path, "id, hours", enumerate(CHO))
    query = 'SELECT hours, 1 AS "", 2 AS "^a.*$", 3 AS "*" FROM failures ORDER BY 1'
    assert assessed(tmp_path, entry(query=query))["failures"] == len(CHO)


def test_counts_in_intervals_need_no_order(tmp_path):
    rows = [(20, 13), (40, 16), (60, 0), (80, 7), (100, 5), (120, 3)]
    fill(tmp_path, "interval_end, count", rows)
    assert assessed(tmp_path, entry())["beta"] == pytest.approx(assessment(table("interval end,count", rows))["beta"])


def test_other_keys_apply_as_to_a_file_and_signs_in_a_query_are_plain_text(tmp_path):
    fill(tmp_path, "id, h, state", [(number, hours, "a:b") for number, hours in enumerate(CHO)] + [(40, 5, "%s:x")])
    query = "SELECT * FROM failures WHERE state LIKE '%:%' AND state <> ':name ?';"
    found = assessed(tmp_path, entry(query=query, more="""where = "state <> '%s:x'"\ncolumns = { time = "h" }"""))
    assert (found["program"], found["failures"]) == ("cmms", len(CHO))


def test_a_night_with_a_few_more_rows_costs_the_archive_little(tmp_path):
    rng = random.Random(2)
    rows = [(f"WO-{rng.getrandbits(40)}", rng.random()) for _ in range(10_100)]
    archive, digest, sizes = Archive(tmp_path / "archive"), None, []
    for count in (10_000, 10_100):
        fill(tmp_path, "ticket, hours", rows[:count])
        digest = archive.store(pulled(tmp_path), digest)
        sizes.append(sum(path.stat().st_size for path in (tmp_path / "archive").iterdir()))
    assert sizes[1] < 1.05 * sizes[0]


def test_pulls_are_versions_and_the_last_stays_in_force(tmp_path):
    bench = Bench(tmp_path)
    bench.settings(entry())
    fill(tmp_path, "id, hours", enumerate(CHO[:20]))
    bench.run_without_report()
    fill(tmp_path, "id, hours", enumerate(CHO))
    bench.run_without_report()
    assert "cmms has a new version" in invoke("diff", "-w", tmp_path).stdout

    fill(tmp_path, "id, hours", [])
    emptied = run(tmp_path)
    assert emptied.returncode == 3
    assert "the query gave no rows" in emptied.stderr
    assert bench.programs()["cmms"]["failures"] == len(CHO)
    assert bench.column("SELECT status FROM files ORDER BY version_id") == ["replaced", "loaded", "refused"]

    assert invoke("retract", "cmms", "-w", tmp_path).returncode == 0
    bench.run_without_report()
    assert bench.programs() == {}


def test_fit_reads_its_file_and_reaches_for_no_database(tmp_path):
    (tmp_path / "cmms").write_text(table("time", CHO))
    (tmp_path / "s.toml").write_text(entry("env:NO_SUCH_URL", more='where = "false"'))
    result = invoke("fit", "cmms", "--settings", "s.toml", "--format", "json", cwd=tmp_path)
    assert only(json.loads(result.stdout))["failures"] == len(CHO)


def test_postgresql_values_are_kept_whatever_the_servers_habits(postgres, tmp_path):
    postgres.execute(
        "CREATE ROLE berlin LOGIN PASSWORD 'pw'; ALTER ROLE berlin SET DateStyle = 'German, DMY';"
        "ALTER ROLE berlin SET timezone = 'Europe/Berlin'; ALTER ROLE berlin SET extra_float_digits = -5"
    )
    values = {
        "date '2024-03-04'": "2024-03-04",
        "'infinity'::date": "infinity",
        "timestamp '2024-03-04 05:06:07.25'": "2024-03-04T05:06:07.250000",
        "timestamp '2024-03-04'": "2024-03-04",
        "timestamptz '2024-07-04 05:00+00'": "2024-07-04T07:00:00+02:00",
        "interval '1 day 6 hours 15 minutes'": "30:15:00.000",
        "2.500": "2.5",
        "1200::numeric": "1200",
        "12345678901234567890.123456789": "12345678901234567890.123456789",
        "0.1::float8 + 0.2::float8": "0.30000000000000004",
        "true": "true",
        "NULL": None,
        "''": "",
        r"'\x00ff'::bytea": r"\x00ff",
        """'{"a": 1.10}'::jsonb""": '{"a": 1.10}',
        "ARRAY[1, 2]": "[1, 2]",
        "'100% :x %s %(y)s'": "100% :x %s %(y)s",
        "7 % 4": "3",
    }
    query = "SELECT " + ", ".join(f"{value} AS c{number}" for number, value in enumerate(values))
    assert cells(pulled(tmp_path, postgres.url("berlin", "pw"), query)).row(0) == tuple(values.values())

    query = "SELECT * FROM (VALUES (2.500, date '2024-03-04'), (7, date '2024-04-03')) AS t (hours, date)"
    rows = only(reading_of(tmp_path, entry(postgres.url(), query)).tables).rows
    assert rows.select("time", "date").rows() == [(2.5, dt.datetime(2024, 3, 4)), (7, dt.datetime(2024, 4, 3))]


def test_postgresql_itself_refuses_to_write(postgres, tmp_path, monkeypatch):
    postgres.execute("CREATE FUNCTION tidy() RETURNS int LANGUAGE sql AS 'DELETE FROM failures RETURNING 1'")
    monkeypatch.setattr(pull, "one_query", lambda text, *_: Statement(text, ()))
    for query, words in [
        ("SELECT tidy()", "read-only transaction"),
        ("SELECT nextval('failures_id_seq')", "read-only transaction"),
        ("SELECT 1; COMMIT; DELETE FROM failures", "multiple commands"),
    ]:
        assert words in refusal(tmp_path, postgres.url(), query)
    assert postgres.execute("SELECT count(*) FROM failures") == [(len(CHO),)]


def test_postgresql_troubles(postgres, tmp_path, capsys):
    slow = refusal(tmp_path, postgres.url(), "SELECT pg_sleep(60)", more="query_seconds = 0.1")
    assert "did not finish within 0.1 s" in slow
    assert 'two columns named "id"' in refusal(tmp_path, postgres.url(), "SELECT id, id FROM failures")
    assert "password authentication failed" in refusal(tmp_path, postgres.url(password="stale"))
    assert "trying again" not in capsys.readouterr().err
    assert "in 3 tries" in refusal(tmp_path, postgres.url(), "SELECT pg_terminate_backend(pg_backend_pid())")


@pytest.mark.analyses
def test_a_password_is_nowhere_and_changing_it_changes_nothing(postgres, tmp_path, held_port):
    bench = Bench(tmp_path)
    postgres.execute(f"CREATE ROLE nightly LOGIN PASSWORD '{PASSWORD}'; GRANT SELECT ON failures TO nightly")
    bench.settings(entry(postgres.url("nightly")))
    first = run(tmp_path)
    postgres.execute("ALTER ROLE nightly PASSWORD 'second fT4 secret'")
    bench.settings(entry(postgres.url("nightly", "second fT4 secret").replace("%20", " ")))
    second = run(tmp_path)
    assert "nothing new to read" in second.stderr
    assert len(bench.sql("FROM settings_versions")) == 1

    settings = entry(url_at(held_port, "third-Zq7x")) + entry("host=h password=Zq7x", name="other")
    bench.settings(settings)
    third = run(tmp_path)
    assert (first.returncode, second.returncode, third.returncode) == (0, 0, 3)
    assert "in 3 tries. Its last good pull, if any, stays in force" in only(
        bench.column("SELECT reason FROM files WHERE file = 'cmms' AND status = 'refused'")
    )
    assert bench.programs()["cmms"]["beta"] == pytest.approx(assessment(table("time", CHO))["beta"])

    (tmp_path / "relgrowth.toml").unlink()
    # DuckDB and the archive compress what they store, so they are searched as they read, too.
    everything = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    everything += [Archive(bench.workspace.archive).load(path.name) for path in bench.workspace.archive.iterdir()]
    everything += [repr(bench.sql(f"FROM {view}")).encode() for view in ("settings_versions", "files", "runs")]
    everything += [(result.stdout + result.stderr).encode() for result in (first, second, third)]
    assert not any(part in data for data in everything for part in (b"Zq7x", b"fT4 secret", b"fT4%3A"))


def test_a_workspace_of_settings_alone_says_what_became_of_each_source(tmp_path):
    fill(tmp_path, "id, hours", enumerate(CHO))
    gaps = entry(query="SELECT hours AS tbf FROM failures", name="gaps")
    others = gaps + entry(query=f"{FAILURES} WHERE id < 0", name="empty") + entry("sqlite:///lost.db", name="lost")
    (tmp_path / "relgrowth.toml").write_text(entry() + others)
    assert run(tmp_path).returncode == 3
    (tmp_path / "relgrowth.toml").write_text(others)
    bench = Bench(tmp_path)
    bench.run_without_report()
    assert bench.programs()["cmms"]["failures"] == len(CHO)
    assert "ORDER BY" in only(bench.column("SELECT reason FROM files WHERE file = 'gaps'"))
    assert sorted(bench.column("FROM notices")) == [
        "cmms is no longer a source in relgrowth.toml; its last pull stays loaded until "
        "`relgrowth retract` takes it out",
        "empty: the query gave no rows",
    ]
