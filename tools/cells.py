"""nbdev's `#|` lines, which are for the tools and not for the reader."""

import re

from nbformat import NotebookNode

_DIRECTIVE = re.compile(r"^# ?\| *(.*)\n?", re.MULTILINE)


def directives(cell: NotebookNode) -> list[str]:
    return _DIRECTIVE.findall(cell.source)


def without_directives(cell: NotebookNode) -> str:
    return _DIRECTIVE.sub("", cell.source).strip()
