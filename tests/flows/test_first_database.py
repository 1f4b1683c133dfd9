"""The recorded schema of Prefect's database. In test_orchestration.py, a real server runs on it."""

import re
import sqlite3
from contextlib import closing
from importlib.metadata import distribution

from relgrowth.flows.orchestration import first_database
from relgrowth.flows.orchestration.first_database import DATABASE, make_first_database


def test_it_stands_at_the_installed_prefects_last_migration(tmp_path):
    folder = distribution("prefect").locate_file("prefect/server/database/_migrations/versions/sqlite")
    scripts = "\n".join(path.read_text(encoding="utf-8") for path in folder.glob("*.py"))
    revisions = set(re.findall(r'^revision = "(\w+)"', scripts, re.MULTILINE))
    followed = set(
        re.findall(r'"(\w+)"', " ".join(re.findall(r"^down_revision = (\([^)]*|.*)", scripts, re.MULTILINE)))
    )

    make_first_database(tmp_path)

    assert (tmp_path / DATABASE).exists(), "run scripts/record_prefect_schema.py"
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert {last for (last,) in database.execute("SELECT version_num FROM alembic_version")} == revisions - followed


def test_a_database_that_is_there_is_left_alone(tmp_path):
    (tmp_path / DATABASE).touch()
    make_first_database(tmp_path)
    assert (tmp_path / DATABASE).read_bytes() == b""


def test_another_version_of_prefect_makes_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(first_database, "version", lambda _: "3.99.0")
    make_first_database(tmp_path)
    assert list(tmp_path.iterdir()) == []
