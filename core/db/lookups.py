from typing import Any

from django.db.models import Lookup


class UnicodeIContains(Lookup):
    """`icontains` beyond ASCII, whatever the database's locale."""

    lookup_name = "icontains"
    prepare_rhs = False

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        return f"instr(unicode_upper({column}), %s) > 0", [*params, self.rhs.upper()]

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        return f'strpos(upper({column} COLLATE "und-x-icu"), %s) > 0', [*params, self.rhs.upper()]
