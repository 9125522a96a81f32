"""The fast path for writes: any number of rows in one statement, with conflict handling."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple
from uuid import UUID

import orjson
from django.db import DEFAULT_DB_ALIAS, models
from django.db.models.expressions import RawSQL

from core.db import database

Rows = Sequence[Mapping[str, Any]]


def upsert(
    model: type[models.Model],
    rows: Rows,
    *,
    on: tuple[str, ...] = (),
    update: tuple[str, ...] = (),
    add: tuple[str, ...] = (),
    returning: tuple[str, ...] = (),
) -> list[tuple[Any, ...]]:
    """Insert `rows`, given by column name, in order. A missing column is null.

    A row that conflicts `on` those columns is dropped, unless there is something to `update`
    (from the new row, where not null) or to `add` to. Updating locks the row until commit.
    """
    if not rows:
        return []
    db = database()
    statement = _statement(db.vendor, model, on, update, add, returning)
    if db.vendor == "postgresql":
        # One parameter whatever the row count, so that the statement is prepared once.
        return db.fetch(statement.sql, [orjson.dumps(rows).decode()])
    writers, readers = statement.writers, statement.readers
    values = [
        [None if (value := row.get(name)) is None else write(value, db) for name, write in writers]
        for row in rows
    ]
    with db.cursor() as cursor:
        if not returning:
            cursor.executemany(statement.sql, values)
            return []
        # SQLite gives no rows back from `executemany`.
        head, one, tail = statement.sql.partition(statement.placeholders)
        cursor.execute(
            head + ", ".join([one] * len(rows)) + tail, [v for row in values for v in row]
        )
        return [
            tuple(read(value) for read, value in zip(readers, row)) for row in cursor.fetchall()
        ]


def insert(row: models.Model) -> bool:
    """Like a first `save()`, for a row that has its id. False if it breaks a unique constraint."""
    if not upsert(type(row), [_columns(row)], returning=("id",)):
        return False
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return True


def insert_all(rows: Sequence[models.Model]) -> None:
    """Like `bulk_create`, which SQLite splits every 999 values. Clashing rows are dropped."""
    if rows:
        upsert(type(rows[0]), [_columns(row) for row in rows])


def listed(ids: Iterable[UUID]) -> RawSQL:
    """For `__in`: any number of ids as one parameter."""
    as_json = orjson.dumps([pk.hex for pk in ids]).decode()
    if database().vendor == "sqlite":
        return RawSQL("SELECT value FROM json_each(%s)", [as_json])
    return RawSQL("SELECT json_array_elements_text(%s::json)::uuid", [as_json])


def delete_outright(rows: "models.QuerySet[Any]") -> None:
    """One statement, where `delete()` takes one for each hundred. Nothing cascades."""
    rows._raw_delete(DEFAULT_DB_ALIAS)


def _columns(row: models.Model) -> dict[str, Any]:
    return {field.attname: field.pre_save(row, add=True) for field in row._meta.fields}


class _Statement(NamedTuple):
    sql: str
    #: For SQLite: one row's placeholders, and how each column is written and read.
    placeholders: str
    writers: list[tuple[str, Callable[[Any, Any], Any]]]
    readers: list[Callable[[Any], Any]]


@cache
def _statement(
    vendor: str,
    model: type[models.Model],
    on: tuple[str, ...],
    update: tuple[str, ...],
    add: tuple[str, ...],
    returning: tuple[str, ...],
) -> _Statement:
    def quoted(names: Any) -> str:
        return ", ".join(f'"{name}"' for name in names)

    table = f'"{model._meta.db_table}"'
    fields = {f.attname: f for f in model._meta.fields if f is not model._meta.auto_field}
    placeholders = f"({', '.join(['%s'] * len(fields))})"
    source = f"VALUES {placeholders}"
    if vendor == "postgresql":
        source = f"SELECT {quoted(fields)} FROM json_populate_recordset(NULL::{table}, %s)"
    settings = [f'"{name}" = COALESCE(excluded."{name}", {table}."{name}")' for name in update]
    settings += [f'"{name}" = {table}."{name}" + excluded."{name}"' for name in add]
    tail = "ON CONFLICT DO NOTHING"
    if settings:
        tail = f"ON CONFLICT ({quoted(on)}) DO UPDATE SET {', '.join(settings)}"
    if returning:
        tail += f" RETURNING {quoted(returning)}"
    return _Statement(
        f"INSERT INTO {table} ({quoted(fields)}) {source} {tail}",
        placeholders,
        [(name, _writer(field)) for name, field in fields.items()],
        [fields[name].to_python for name in returning],
    )


def _writer(field: Any) -> Callable[[Any, Any], Any]:
    """SQLite's write lock is held meanwhile, and Django's conversions take most of that time."""
    if isinstance(field, models.JSONField):
        return lambda value, db: orjson.dumps(value).decode()

    def write(value: Any, db: Any) -> Any:
        if type(value) is UUID:
            return value.hex
        if type(value) is datetime and value.tzinfo is UTC:
            return str(value.replace(tzinfo=None))
        if type(value) is str and isinstance(field, models.CharField | models.TextField):
            return value
        return field.get_db_prep_save(value, db)

    return write
