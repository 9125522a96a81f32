"""The fast path for writes: any number of rows in one statement, with conflict handling."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from typing import Any, NamedTuple
from uuid import UUID

import orjson
from django.db import DEFAULT_DB_ALIAS, models
from django.db.models.expressions import RawSQL

from core.db import database

Rows = Sequence[Mapping[str, Any]]


class Sequel(NamedTuple):
    """A write that reads an upsert's returned rows, as the table `written`."""

    sql: str
    params: Sequence[Any]


def upsert(
    model: type[models.Model],
    rows: Rows,
    *,
    on: tuple[str, ...] = (),
    update: tuple[str, ...] = (),
    add: tuple[str, ...] = (),
    returning: tuple[str, ...] = (),
    then: Sequence[Sequel] = (),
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
        sql, params = statement.sql, [orjson.dumps(rows).decode()]
        if then:  # in the same round trip, as others wait for the rows that it locks
            parts = "".join(f", then_{n} AS ({each.sql})" for n, each in enumerate(then))
            sql = f"WITH written AS ({sql}){parts} SELECT * FROM written"
            params += [value for each in then for value in each.params]
        return db.fetch(sql, params)
    writers = statement.writers
    values = [
        [None if (value := row.get(name)) is None else write(value, db) for name, write in writers]
        for row in rows
    ]
    with db.cursor() as cursor:
        if not returning:
            cursor.executemany(statement.sql, values)
            return []
        # SQLite gives no rows back from `executemany`.
        head, _, tail = statement.sql.partition(_placeholders(values[:1]))
        cursor.execute(head + _placeholders(values) + tail, list(chain(*values)))
        written = cursor.fetchall()
        for each in then if written else ():
            cursor.execute(
                f"WITH written ({', '.join(returning)}) AS (VALUES {_placeholders(written)}) "
                + each.sql,
                [*chain(*written), *map(_for_sqlite, each.params)],
            )
    return [tuple(read(value) for read, value in zip(statement.readers, row)) for row in written]


def _placeholders(rows: Sequence[Sized]) -> str:
    return ", ".join([f"({', '.join(['%s'] * len(rows[0]))})"] * len(rows))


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
    #: For SQLite: how each column is written and read.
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
    source = f"VALUES {_placeholders([fields])}"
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
        [(name, _writer(field)) for name, field in fields.items()],
        [fields[name].to_python for name in returning],
    )


def _writer(field: Any) -> Callable[[Any, Any], Any]:
    """SQLite's write lock is held meanwhile, and Django's conversions take most of that time."""
    if isinstance(field, models.JSONField):
        return lambda value, db: orjson.dumps(value).decode()

    def write(value: Any, db: Any) -> Any:
        if type(value) is str and isinstance(field, models.CharField | models.TextField):
            return value
        plain = _for_sqlite(value)
        return field.get_db_prep_save(value, db) if plain is value else plain

    return write


def _for_sqlite(value: Any) -> Any:
    if type(value) is UUID:
        return value.hex
    if type(value) is datetime and value.tzinfo is UTC:
        return str(value.replace(tzinfo=None))
    return value
