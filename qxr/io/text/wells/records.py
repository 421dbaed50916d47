"""Tables as well reports print them: perhaps all commented out, with several records on a line."""

import re
from collections.abc import Sequence
from dataclasses import replace

from qxr.io.text.table.cells import key
from qxr.io.text.table.numbers import is_number
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table

_MARKED = re.compile(r'^\s*("?)#+[ \t]*|#+\s*$')


def read_records(source: str, lines: Sequence[str]) -> Table:
    """The table in these lines, with one record in each row."""
    plain = [line for line in lines if not line.lstrip(' \t"').startswith("#")]
    if not any(is_number(word) for line in plain for word in re.split(r'[\s,;|"]+', line)):
        lines = [_MARKED.sub(r"\1", line) for line in lines]
    return _unfolded(read_table(source, lines))


def _unfolded(table: Table) -> Table:
    """A table whose headings repeat across the page, cut into a row for each repeat."""
    keys = [key(name) for name in table.names]
    width = next(
        (n for n in range(2, len(keys) // 2 + 1) if keys == keys[:n] * (len(keys) // n)), None
    )
    if width is None:
        return table
    starts = range(0, len(keys), width)
    return replace(
        table,
        rows=[row[start : start + width] for row in table.rows for start in starts],
        lines=[line for line in table.lines for _ in starts],
        numeric=[column for column in table.numeric if column < width],
        names=table.names[:width],
        units=table.units[:width],
        headings=table.headings[:width],
    )
