"""The fast path for reads: build a queryset and its SQL once, then only bind and run it.

    @Compiled
    def keys_of(team_ids: tuple[UUID, ...]) -> QuerySet[ApiKey]: ...

    keys_of(ids)                # a list of rows, through the remembered SQL
    keys_of.bind(ids).queryset  # the ordinary queryset, to narrow further

The function runs once for each shape of arguments, with slots in place of their values. So it may
branch on None, on a bool and on a tuple's length, and on nothing else. No result is ever cached.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import count
from typing import Any, Generic, TypeVar, TypeVarTuple
from uuid import UUID

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, models
from django.db.models.base import ModelState
from django.db.models.lookups import In

from core.db import Database, database

Args = TypeVarTuple("Args")
Row = TypeVar("Row")

_FIELDS: dict[type, "models.Field[Any, Any]"] = {
    UUID: models.UUIDField(),
    str: models.TextField(),
    datetime: models.DateTimeField(),
}


class Compiled(Generic[*Args, Row]):
    def __init__(self, queryset: Callable[[*Args], "models.QuerySet[Any, Row]"]) -> None:
        self.queryset = queryset
        self._plan = lru_cache(maxsize=64)(self._make_plan)

    def __call__(self, *args: *Args) -> list[Row]:
        shape: list[Any] = []
        values: list[Any] = []
        for arg in args:
            if arg is None or isinstance(arg, bool):
                shape.append(arg)
            elif isinstance(arg, tuple):
                shape.append(tuple(map(type, arg)))
                values += arg
            else:
                shape.append(type(arg))
                values.append(arg)
        plan = self._plan(*shape)
        return plan.run(database(), values) if plan else []

    def bind(self, *args: *Args) -> "Query[Row]":
        return Query(self, args)

    def _make_plan(self, *shape: Any) -> "_Plan | None":
        positions = count()
        slots: Any = [_slots(kind, positions) for kind in shape]
        try:
            return _Plan(self.queryset(*slots))
        except EmptyResultSet:
            return None


class Query(Generic[Row]):
    """A compiled query with its arguments: run it as it is, or take the queryset."""

    def __init__(self, compiled: Any, args: tuple[Any, ...]) -> None:
        self._compiled, self._args = compiled, args

    @property
    def queryset(self) -> "models.QuerySet[Any, Row]":
        return self._compiled.queryset(*self._args)

    def all(self) -> list[Row]:
        return self._compiled(*self._args)

    def one(self) -> Row:
        for row in self.all():
            return row
        raise self.queryset.model.not_found()


def among(key: str, values: tuple[Any, ...]) -> In[Any]:
    """`key__in=values` for a foreign key, where Django's own form takes no slots."""
    return In(models.F(key), list(values))


class _Slot(models.Expression):
    def __init__(self, position: int, kind: type) -> None:
        super().__init__(_FIELDS[kind])
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


def _slots(kind: Any, positions: Iterator[int]) -> Any:
    if isinstance(kind, tuple):
        return tuple(_slots(item, positions) for item in kind)
    return _Slot(next(positions), kind) if isinstance(kind, type) else kind


class _Plan:
    def __init__(self, queryset: "models.QuerySet[Any, Any]") -> None:
        compiler: Any = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        self.sql, self.params = compiler.as_sql()
        columns = [column for column, _, _ in compiler.select]
        self.converters = [
            (index, convert, column)
            for index, (converters, column) in compiler.get_converters(columns).items()
            for convert in converters
        ]
        self.build: Callable[[Sequence[Any]], Any] = tuple
        if queryset.query.default_cols:
            self.build = _builder(compiler.klass_info, columns, compiler.annotation_col_map)

    def run(self, db: Database, values: list[Any]) -> list[Any]:
        params = [
            param.output_field.get_db_prep_value(values[param.position], db)
            if type(param) is _Slot
            else param
            for param in self.params
        ]
        rows: list[Any] = db.fetch(self.sql, params)
        if self.converters:
            rows = list(map(list, rows))
            for index, convert, column in self.converters:
                for row in rows:
                    row[index] = convert(row[index], column, db)
        return list(map(self.build, rows))


def _builder(
    info: dict[str, Any], columns: list[Any], annotations: dict[str, int]
) -> Callable[[Sequence[Any]], Any]:
    """Make model instances as unpickling does, without the cost of `__init__`."""
    model, indexes = info["model"], info["select_fields"]
    names = [columns[index].target.attname for index in indexes]
    pk_index = indexes[names.index(model._meta.pk.attname)]
    related = [
        (child["field"].name, _builder(child, columns, {}))
        for child in info.get("related_klass_infos", ())
    ]

    # Written out as source, as dataclasses do: the interpreter builds a literal fastest.
    places = {**dict(zip(names, indexes)), **annotations}
    items = ", ".join(f"{name!r}: row[{index}]" for name, index in places.items())
    attributes_of = eval(f"lambda row, state: {{{items}, '_state': state}}")

    def build(row: Sequence[Any]) -> Any:
        if row[pk_index] is None:
            return None
        state = _Loaded()
        if related:
            state.fields_cache = {name: build_child(row) for name, build_child in related}
        instance = object.__new__(model)
        instance.__dict__ = attributes_of(row, state)
        return instance

    return build


class _Loaded(ModelState):
    adding, db = False, DEFAULT_DB_ALIAS
    fields_cache: Any
