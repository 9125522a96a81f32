"""Finding the people in a list that somebody saved or pasted."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from anyascii import anyascii

from core.errors import DomainError, TooLarge
from core.tables.reading import Row, read_table

MOST_PEOPLE = 1000
SEVERAL = "This row has several addresses. Add a header that names one column Email."
_MOST_ABOVE_THE_LIST = 20
_LONGEST_SHOWN = 300
_ROLES = {"admin": "admin", "administrator": "admin", "member": "member", "owner": "owner"}
_JSON = re.compile(rb'\s*[\[{][\s{]*"')
_ROLE_HEADING = re.compile("(team|project|user|member)?(role|roles|rolle|rol|access|accesslevel)")
#: From the surest to the loosest.
_EMAIL_HEADINGS = [
    re.compile("(e?mail|courriel|correo)(s|id|addr|address|addresses|adresse?|electronico)?"),
    re.compile(".*(email|mailaddress|mailadres|adressemail|courriel).*"),
    re.compile("add?ress(e|es)?"),
]
_BARE = re.compile(r"[^\s,;|<>@]+@[^\s,;|<>@]+")
_BRACKETED = re.compile(r"<([^<>]*@[^<>]*)>")


class Person(NamedTuple):
    line: int
    #: As it was written. It may be no address at all.
    email: str
    role: str
    fault: str = ""


def read_roster(data: bytes) -> list[Person]:
    if _JSON.match(data):
        raise DomainError("This is JSON. Send CSV, XLSX, or one address on a line.", "invalid_file")
    most = MOST_PEOPLE + _MOST_ABOVE_THE_LIST + 1
    rows = read_table(data, most_rows=most, is_wanted=_is_one_address)
    people = list(islice(_people(rows), MOST_PEOPLE + 1))
    if len(people) > MOST_PEOPLE:
        raise TooLarge(f"The list has over {MOST_PEOPLE:,} people. Send it in parts.")
    if not people:
        raise DomainError("The file holds no email address", "invalid_file")
    return people


def _is_one_address(cell: str) -> bool:
    before, bracket, rest = cell.rpartition("<")
    if bracket and rest.endswith(">") and not re.search("[;\t|>]", before):
        cell = rest[:-1]
    return len(cell) < _LONGEST_SHOWN and bool(_BARE.fullmatch(cell))


def _people(rows: list[Row]) -> Iterator[Person]:
    start, email_column, role_column = _header(rows) or (0, None, _role_column(rows))
    for line, cells in rows[start:]:
        role = cells.get(role_column, "") if role_column is not None else ""
        if email_column is None:
            yield from _in_any_cell(line, list(cells.values()), "" if "@" in role else role)
        elif email_column not in cells:
            yield Person(line, "", _role(role), "This row has no address.")
        elif _email_rank(cells[email_column]) != 0:  # the header again, as on a printed page
            yield from _in_cell(line, cells[email_column], role)


def _header(rows: list[Row]) -> tuple[int, int, int | None] | None:
    """Where the people begin, and the columns of their addresses and roles."""
    has_none = not any("@" in cell for row in rows for cell in row.cells.values())
    best: tuple[tuple[bool, int, int], Row, list[int]] | None = None
    for index, row in enumerate(rows[:_MOST_ABOVE_THE_LIST]):
        ranks = {column: _email_rank(cell) for column, cell in row.cells.items()}
        if best and any(map(_is_one_address, row.cells.values())):
            break
        below = rows[index + 1 : index + 50]
        named = {
            column: rank
            for column, rank in ranks.items()
            if rank is not None
            and (has_none or any("@" in each.cells.get(column, "") for each in below))
        }
        if named and not any("@" in cell for cell in row.cells.values()):
            rank = min(named.values())
            # A title can say "email" too. The header is the surer, and then the later.
            fit = (len(row.cells) > 1, -rank, index)
            if best is None or fit > best[0]:
                best = fit, row, [column for column in named if named[column] == rank]
    if best is None:
        return None
    (*_, index), row, columns = best
    if len(columns) > 1:
        names = " and ".join(row.cells[column][:40] for column in columns[:2])
        message = f"Line {row.line} has several columns of addresses, {names}. Name one Email."
        raise DomainError(message, "invalid_file")
    roles = (column for column, cell in row.cells.items() if _ROLE_HEADING.fullmatch(_word(cell)))
    return index + 1, columns[0], next(roles, _role_column(rows[index + 1 :]))


def _email_rank(cell: str) -> int | None:
    word = "" if "@" in cell else _word(cell)
    return next((n for n, each in enumerate(_EMAIL_HEADINGS) if each.fullmatch(word)), None)


def _role_column(rows: list[Row]) -> int | None:
    """One that mostly holds roles, so that a misspelt role is not taken for a name."""
    filled = Counter(column for row in rows for column in row.cells)
    roles = Counter(
        c for row in rows for c, cell in row.cells.items() if cell[:20].lower() in _ROLES
    )
    return next((c for c, count in roles.most_common() if 2 * count >= filled[c]), None)


def _word(cell: str) -> str:
    return re.sub("[^a-z]", "", anyascii(cell[:100]).lower())


def _role(text: str) -> str:
    return _ROLES.get(text.lower(), text[:_LONGEST_SHOWN]) or "member"


def _in_any_cell(line: int, cells: list[str], role: str) -> Iterator[Person]:
    """With no header, a row is one person, or a line of several as mail programs write them."""
    addresses = [cell for cell in cells if "@" in cell]
    is_a_line = len(addresses) + bool(role) == len(cells) or any("<" in c for c in addresses)
    if len(addresses) > 1 and not is_a_line:
        yield Person(line, addresses[0][:_LONGEST_SHOWN], _role(role), SEVERAL)
        return
    for cell in addresses or cells[:1]:
        yield from _in_cell(line, cell, role)


def _in_cell(line: int, cell: str, role: str) -> Iterator[Person]:
    *before, last = cell.split()
    if before and not role and last.lower() in _ROLES:
        cell, role = " ".join(before), last
    for email in _addresses(cell):
        bare = re.sub("^mailto:", "", email.strip(" '"), flags=re.IGNORECASE)
        yield Person(line, bare[:_LONGEST_SHOWN], _role(role))


def _addresses(cell: str) -> list[str]:
    """What is doubtful stays whole, to be refused: `ana smith@example.com` is not smith's."""
    found = []
    *named, rest = _BRACKETED.split(cell)
    for name, email in zip(named[::2], named[1::2]):
        # Bare addresses can come before a name, in the same line.
        found += [each for each in re.split("[,;\n]", name)[:-1] if _BARE.fullmatch(each.strip())]
        found.append(email)
    words = re.sub("[,;]", " ", rest).split()
    if all("@" in word for word in words):
        return [*found, *words] or [cell]
    return [*found, rest.strip()] if "@" in rest or not found else found
