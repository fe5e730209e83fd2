"""The tables and plain assignments in NPSS source text. Nothing in it is ever run."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from stagestack.exchange.formats.source import Source
from stagestack.files.cells import shown

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)|(?P<open>/\*)|"[^"\n]*"|[-+]?[\w.]+(?:(?<=[0-9.][eEdD])[-+]\w+)?|.""",
    re.DOTALL,
)


class Token(NamedTuple):
    text: str
    line: int


class Leaf(NamedTuple):
    """The innermost arrays of a table, with the values of its outer arguments."""

    at: int
    outer: tuple[float, ...]
    axis: list[float]
    values: list[float]


class Table(NamedTuple):
    arguments: list[str]
    leaves: list[Leaf]


def _tokens(source: Source) -> Iterator[Token]:
    line = 1
    for match in _TOKEN.finditer(source.text):
        if match["open"]:
            raise source.error(line, "the comment that starts here is never closed")
        if match["skip"]:
            line += match[0].count("\n")
        else:
            yield Token(match[0], line)


class Parser:
    """Collects the tables of the given names, the numbers assigned outside tables, and the names of other tables."""

    def __init__(self, source: Source, wanted: Collection[str]) -> None:
        self.source = source
        self.tables: dict[str, Table] = {}
        self.scalars: dict[str, float] = {}
        self.other_tables: list[str] = []
        self._tokens = list(_tokens(source))
        self._next = 0
        self._previous: dict[str, list[float]] = {}
        self._parse(wanted)

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._next + ahead].text if self._next + ahead < len(self._tokens) else ""

    def _take(self, expected: str | None = None) -> Token:
        if not self._peek():
            raise self.source.error(self.source.last_line, "the file ends inside a table")
        token = self._tokens[self._next]
        if expected not in (None, token.text):
            raise self.source.error(token.line, f"expected '{expected}' but found {shown(token.text)}")
        self._next += 1
        return token

    def _parse(self, wanted: Collection[str]) -> None:
        opened = []
        while self._peek():
            text, line = self._take()
            if text == "Table" and self._peek() in wanted:
                name = self._take().text
                if name in self.tables:
                    raise self.source.error(line, f"there is a second table {name}; keep one map in a file")
                self.tables[name] = self._table(line)
            elif text == "Table":
                self.other_tables.append(self._peek())
            elif text == "{":
                opened.append(line)
            elif text == "}" and not opened:
                raise self.source.error(line, "this '}' closes nothing")
            elif text == "}":
                opened.pop()
            elif self._peek() == "=" and self._peek(2) == ";" and re.match(r"[-+]?\.?[0-9]", self._peek(1)):
                self.scalars[text] = self.source.number(self._peek(1), line)
        if opened:
            raise self.source.error(self.source.last_line, f"the file ends with the '{{' of line {opened[-1]} open")

    def _table(self, at: int) -> Table:
        self._take("(")
        arguments = []
        while (token := self._take()).text != ")":
            if token.text not in ("real", "int", ","):
                arguments.append(token.text)
        if len(arguments) not in (2, 3) or len(set(arguments)) < len(arguments):
            raise self.source.error(at, "a map table takes speed and R-line as arguments, and perhaps a vane angle")
        table = Table(arguments, [])
        self._block(table, ())
        if not table.leaves:
            raise self.source.error(at, "this table is empty")
        return table

    def _block(self, table: Table, outer: tuple[float, ...]) -> None:
        """One pair of braces: blocks for the next argument or, for the last, its array and the values."""
        at = self._take("{").line
        argument = table.arguments[len(outer)]
        innermost = len(outer) == len(table.arguments) - 1
        arrays: dict[bool, list[float]] = {}
        while self._peek() != "}":
            name, line = self._take()
            if name == ";":
                continue
            self._take("=")
            if self._peek() not in ("{", "*") and self._peek(1) == ";" and name != argument:
                self._take()  # a setting, such as the order of interpolation
            elif innermost and (name == argument) not in arrays:
                arrays[name == argument] = self._array(name, line)
            elif not innermost and name == argument:
                self._block(table, (*outer, self.source.number(*self._take())))
            else:
                raise self.source.error(line, f"{shown(name)} is out of place in a block for {shown(argument)}")
        self._take()
        if not innermost:
            return
        if len(arrays) < 2:
            raise self.source.error(at, f"this block needs an array for {shown(argument)} and one of values")
        if len(arrays[True]) != len(arrays[False]):
            counts = f"{len(arrays[False])} values for {len(arrays[True])} of {shown(argument)}"
            raise self.source.error(at, f"this block has {counts}")
        table.leaves.append(Leaf(at, outer, arrays[True], arrays[False]))

    def _array(self, name: str, line: int) -> list[float]:
        if self._peek() == "*":
            self._take()
            if name not in self._previous:
                raise self.source.error(line, f"'*' repeats an array, but none for {shown(name)} comes before it")
            return self._previous[name]
        self._take("{")
        values = []
        while (token := self._take()).text != "}":
            values.append(self.source.number(*token))
            if self._peek() != "}":
                self._take(",")
        self._previous[name] = values
        return values
