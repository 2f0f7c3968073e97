"""Tables in Markdown. Users' text stays text."""

import re

from tabulate import tabulate

from ..results.tables import Table


def escaped(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*\[\]|~$#!]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def section(table: Table) -> str:
    cells, headers = [list(map(escaped, line)) for line in table.cells], map(escaped, table.headers)
    body = tabulate(cells, list(headers), "pipe", colalign=table.alignment, disable_numparse=True)
    return "\n\n".join([f"## {escaped(table.title)}", body, *map(escaped, table.notes)])
