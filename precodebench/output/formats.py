"""Tables in Markdown and in LaTeX. Users' text stays text in each."""

import re

from tabulate import tabulate

from ..results.tables import Table


def escape_markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*\[\]|~$#!]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def markdown(table: Table) -> str:
    cells, headers = [list(map(escape_markdown, line)) for line in table.cells], map(escape_markdown, table.headers)
    body = tabulate(cells, list(headers), "pipe", colalign=table.alignment, disable_numparse=True)
    return "\n\n".join([f"## {escape_markdown(table.title)}", body, *map(escape_markdown, table.notes)])


def latex(table: Table) -> str:
    """A booktabs table. It needs the packages booktabs and fontenc with T1."""
    from pylatexenc.latexencode import unicode_to_latex

    def escape(text: str) -> str:
        # The braces stop a leading [ or * from being read as part of the line break before it.
        return "{" + unicode_to_latex(text, unknown_char_policy="unihex", unknown_char_warning=False) + "}"

    cells, headers = [list(map(escape, line)) for line in table.cells], list(map(escape, table.headers))
    lines = [" & ".join(line) + r" \\" for line in (headers, *cells)]
    columns = "".join(side[0] for side in table.alignment)
    body = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"]
    footer = [r"\end{tabular}", *(rf"\par {escape(note)}" for note in table.notes), r"\end{table*}"]
    return "\n".join([r"\begin{table*}", r"\centering\footnotesize", rf"\caption{escape(table.title)}", *body, *footer])
