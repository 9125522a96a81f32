"""From a saved file's bytes to its rows, whatever program and locale saved it."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from core.errors import DomainError, TooLarge

MOST_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # it begins as UTF-16's does
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = ",;\t|"
_SAMPLE_ROWS = 50
_MOST_CELLS = 200_000
_UNSEEN = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_END = "\0"


class Row(NamedTuple):
    #: Where it begins, from 1.
    line: int
    #: Those that are not empty, by column.
    cells: dict[int, str]


def read_table(data: bytes, *, most_rows: int, is_wanted: Callable[[str], bool]) -> list[Row]:
    """The rows that are not empty, up to `most_rows`.

    `is_wanted` knows a cell of the kind that is sought, which tells the separator or the sheet.
    """
    if len(data) > MOST_BYTES:
        raise TooLarge("The file is over the limit of 1 MiB")

    def score(rows: list[Row]) -> int:
        return sum(any(map(is_wanted, row.cells.values())) for row in rows)

    if data.startswith(b"PK\x03\x04"):
        from core.tables.workbooks import sheets  # late, as openpyxl is large

        tables = (_filled(sheet, most_rows) for sheet in sheets(data))
        first = next(tables, [])
        return next(filter(score, chain([first], tables)), first)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable("it is an old or a protected workbook. Save it as XLSX or CSV")
    text = _decoded(data)
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text):
        return _filled(_records(text[declared.end() :], declared[1]), most_rows)

    def fit(separator: str) -> tuple[int, int]:
        with suppress(DomainError):
            rows = _filled(_records(text[:50_000], separator, whole=False), _SAMPLE_ROWS)
            return score(rows), sum(len(row.cells) for row in rows)
        return 0, 0

    return _filled(_records(text, max(_SEPARATORS, key=fit)), most_rows)


def unreadable(cause: str) -> DomainError:
    return DomainError(f"The file cannot be read: {cause}", "invalid_file")


def _decoded(data: bytes) -> str:
    """By the mark, or else strict UTF-8, or else Windows-1252. Guessing misreads short files."""
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    for encoding in marked[:1] or ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            if _END not in (text := data.decode(encoding).rstrip("\x1a")):
                return text
    raise unreadable("it is not text in a known encoding. Save it as CSV in UTF-8, or as XLSX")


def _records(text: str, separator: str, whole: bool = True) -> Iterator[Row]:
    # An open quote would take the rest of the file for one cell, and with it this last line.
    lines = io.StringIO(text + f"\n{_END}" * whole, newline=None)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise csv.Error("a quote is opened and never closed")
            if any(cells):
                yield Row(line, dict(enumerate(cells)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise unreadable(f"at line {line}, {error}") from None


def _filled(rows: Iterable[Row], most: int) -> list[Row]:
    return list(islice(_tidied(rows), most))


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    count = 0
    for line, cells in rows:
        if (count := count + len(cells)) > _MOST_CELLS:
            raise TooLarge(f"The file is over the limit of {_MOST_CELLS:,} cells")
        bare = ((column, _UNSEEN.sub("", cell).strip()) for column, cell in cells.items())
        if filled := {column: cell for column, cell in bare if cell}:
            yield Row(line, filled)
