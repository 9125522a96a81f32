"""The fast path for writes: any number of rows in one statement, with conflict handling."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import orjson
from django.db import DEFAULT_DB_ALIAS, models

from core.db import database


def upsert(
    model: type[models.Model],
    rows: Sequence[Mapping[str, Any]],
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
    fields, head, tail = _statement(model, on, update, add, returning)
    params: list[Any]
    if db.vendor == "postgresql":
        # One parameter whatever the row count, so that the statement is prepared once.
        names = ", ".join(f'"{name}"' for name in fields)
        source = f'SELECT {names} FROM json_populate_recordset(NULL::"{model._meta.db_table}", %s)'
        params = [orjson.dumps(rows).decode()]
    else:
        source = "VALUES " + ", ".join([f"({', '.join(['%s'] * len(fields))})"] * len(rows))
        params = [
            None if (value := row.get(name)) is None else field.get_db_prep_save(value, db)
            for row in rows
            for name, field in fields.items()
        ]
    readers = [fields[name].to_python for name in returning]
    return [
        tuple(read(value) for read, value in zip(readers, result, strict=True))
        for result in db.fetch(f"{head} {source} {tail}", params)
    ]


def insert(row: models.Model) -> bool:
    """Like a first `save()`, for a row that has its id. False if it breaks a unique constraint."""
    values = {field.attname: field.pre_save(row, add=True) for field in row._meta.fields}
    if not upsert(type(row), [values], returning=("id",)):
        return False
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return True


@cache
def _statement(
    model: type[models.Model],
    on: tuple[str, ...],
    update: tuple[str, ...],
    add: tuple[str, ...],
    returning: tuple[str, ...],
) -> tuple[dict[str, Any], str, str]:
    def quoted(names: Any) -> str:
        return ", ".join(f'"{name}"' for name in names)

    table = f'"{model._meta.db_table}"'
    fields = {f.attname: f for f in model._meta.fields if f is not model._meta.auto_field}
    settings = [f'"{name}" = COALESCE(excluded."{name}", {table}."{name}")' for name in update]
    settings += [f'"{name}" = {table}."{name}" + excluded."{name}"' for name in add]
    tail = "ON CONFLICT DO NOTHING"
    if settings:
        tail = f"ON CONFLICT ({quoted(on)}) DO UPDATE SET {', '.join(settings)}"
    if returning:
        tail += f" RETURNING {quoted(returning)}"
    return fields, f"INSERT INTO {table} ({quoted(fields)})", tail
