"""Reading XLSX within a budget, since a small file can unpack to any size."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import WorkSheetParser

from core.errors import DomainError, TooLarge
from core.tables.reading import Row, unreadable

_BUDGET = 16 * 2**20
#: In bytes of that budget. A tag that becomes an object costs more than one that streams past.
_STREAMED_TAG, _KEPT_TAG = 24, 200


class _Metered(ZipFile):
    left = _BUDGET

    def spend(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise TooLarge(
                "The workbook holds too much. Save just the list, in a new one or as CSV"
            )

    def open(self, name: Any, *args: Any, **options: Any) -> Any:
        if self.getinfo(name).compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise ValueError("the other methods unpack without a limit")
        with super().open(name) as part:
            data = part.read(self.left + 1)
        self.spend(len(data) + _STREAMED_TAG * (data.count(b"<") + data.count(b"=") // 2))
        return io.BytesIO(data)

    def read(self, name: Any, *args: Any, **options: Any) -> bytes:
        data: bytes = self.open(name).read()
        self.spend(_KEPT_TAG * data.count(b"<"))
        return data


def sheets(data: bytes) -> Iterator[Iterator[Row]]:
    """The visible ones. `load_workbook` would also read styles, charts and every empty row."""
    with _faults_as_refusals():
        book: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        book.archive = _Metered(io.BytesIO(data))
        book.read_manifest()
        book.read_strings()
        book.read_workbook()
        found = [part for sheet, part in book.parser.find_sheets() if sheet.state == "visible"]
    return (_rows(book, part.target) for part in found if part.Type.endswith("/worksheet"))


def _rows(book: Any, part: str) -> Iterator[Row]:
    with _faults_as_refusals():
        parser = WorkSheetParser(book.archive.open(part), book.shared_strings, data_only=True)
        for line, cells in parser.parse():
            texts = {each["column"]: str(each["value"]) for each in cells if each["value"]}
            book.archive.spend(sum(map(len, texts.values())))  # cells can share one long text
            yield Row(line, texts)


@contextmanager
def _faults_as_refusals() -> Iterator[None]:
    try:
        yield
    except (DomainError, MemoryError):
        raise
    except Exception:  # a broken workbook can raise nearly anything
        raise unreadable("it is not a sound XLSX workbook. Save it as XLSX or CSV") from None
