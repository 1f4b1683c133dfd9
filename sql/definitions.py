"""The statements that make the result tables and the published views, from their declarations."""

from collections.abc import Iterable, Mapping
from importlib.resources import files

from relgrowth.contracts.states import PUBLISHED_STATUSES
from relgrowth.contracts.views import views
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.views.history import DERIVED_VIEWS, DerivedView
from relgrowth.contracts.views.view import Field, View


def quoted(text: str) -> str:
    """`text` as an SQL string."""
    return "'" + text.replace("'", "''") + "'"


def listed(columns: Iterable[str]) -> str:
    """Column names as an SQL list."""
    return ", ".join(f'"{name}"' for name in columns)


IS_PUBLISHED = f"status IN ({', '.join(map(quoted, PUBLISHED_STATUSES))})"


def result_definitions() -> list[str]:
    """Each view's table in the private schema `stored`, the view over it, and the views of history."""
    statements = [statement for view in views().values() for statement in _stored_view(view)]
    statements.append(
        "CREATE TABLE stored.history AS SELECT 0 AS run_id, '' AS why, true AS present, * FROM assessments LIMIT 0"
    )
    return statements + [statement for view in DERIVED_VIEWS for statement in _derived_view(view)]


def _stored_view(view: View) -> list[str]:
    columns = ", ".join(map(_column, view.stored_fields))
    query = f"SELECT {listed(view.public)} FROM stored.{view.name} ORDER BY {listed(view.order)}"
    return [
        f"CREATE TABLE stored.{view.name} ({columns})",
        f"CREATE VIEW {view.name} AS {query}",
        *_comments(view.name, view.meaning, {field.name: field.meaning for field in view.public_fields}),
    ]


def _column(field: Field) -> str:
    column = f'"{field.name}" {field.type.sql}'
    return f"{column} GENERATED ALWAYS AS ({field.equals})" if field.equals else column


def _derived_view(view: DerivedView) -> list[str]:
    query = files("relgrowth.sql").joinpath("views", f"{view.name}.sql").read_text(encoding="utf-8")
    assessment_columns = ", ".join(f'history."{name}"' for name in ASSESSMENTS.public)
    query = query.format(assessment_columns=assessment_columns, is_published=IS_PUBLISHED)
    return [f"CREATE VIEW {view.name} AS {query}", *_comments(view.name, view.meaning, view.meanings)]


def _comments(view: str, meaning: str, columns: Mapping[str, str]) -> list[str]:
    return [
        f"COMMENT ON VIEW {view} IS {quoted(meaning)}",
        *(f'COMMENT ON COLUMN {view}."{column}" IS {quoted(text)}' for column, text in columns.items()),
    ]
