"""Turn the notebooks, with their stored outputs, into the site in _docs/."""

import ast
import pkgutil
import shutil
import sys
from pathlib import Path

import nbformat
from cells import directives, without_directives
from check_links import broken_links
from nbformat.v4 import new_markdown_cell
from sphinx.cmd.build import build_main

from ridgererand import theory

NBS, SOURCE, SITE = Path("nbs"), Path("_docsrc"), Path("_docs")
PARTS = {
    "tutorials": "Tutorials",
    "course": "Course",
    "theory": "Theory",
    "beyond": "Beyond the paper",
    "studies": "Studies",
    "manual": "Manual",
    "library": "Inside the library",
    "files": "Inside the command",
}


def only_imports(source: str) -> bool:
    return all(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.parse(source).body)


def for_the_page(cell: nbformat.NotebookNode, part: str) -> bool:
    """Fold or hide a cell as it asks. Returns whether it belongs on the page at all."""
    if cell.cell_type != "code":
        return True
    asked, cell.source = directives(cell), without_directives(cell)
    if "solution" in cell.metadata.get("tags", []):
        fold(cell, "solution")
    elif "echo: false" in asked:
        cell.metadata["tags"] = ["remove-input"]
    elif only_imports(cell.source) and part not in ("tutorials", "course"):
        fold(cell, "imports")
    return bool(cell.source) and "hide" not in asked


def fold(cell: nbformat.NotebookNode, what: str) -> None:
    prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
    cell.metadata = {"tags": ["hide-cell"], "mystnb": prompts}


def contents() -> str:
    trees = (
        f"```{{toctree}}\n:caption: {caption}\n:glob:\n:hidden:\n\n{folder}/*\n```"
        for folder, caption in PARTS.items()
    )
    return "\n\n".join(trees)


def reference() -> str:
    names = ["plots", "widgets", "quadform", "datasets", "study"]
    names += [f"theory.{module.name}" for module in pkgutil.iter_modules(theory.__path__)]
    section = "## {0}\n\n```{{eval-rst}}\n.. automodule:: {0}\n   {1}\n```"
    top = section.format("ridgererand", ":inherited-members: BaseException, Mapping")
    return "\n\n".join([top, *(section.format(f"ridgererand.{name}", "") for name in names)])


def write_page(path: Path) -> None:
    notebook, name = nbformat.read(path, 4), path.relative_to(NBS)
    notebook.cells = [cell for cell in notebook.cells if for_the_page(cell, path.parent.name)]
    generated = {"index.ipynb": contents, "manual/04_reference.ipynb": reference}
    if name.as_posix() in generated:
        notebook.cells.append(new_markdown_cell(generated[name.as_posix()]()))
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, SOURCE / name)


def main() -> None:
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for path in [*NBS.glob("*.ipynb"), *NBS.glob("[!.]*/*.ipynb")]:
        write_page(path)
    built = SOURCE / "_build/html"  # myst-nb leaves its own files beside this folder
    options = ["-qW", "-c", "tools/site", "-d", str(built.with_name("trees"))]
    if build_main([*options, str(SOURCE), str(built)]):
        sys.exit("Sphinx found faults, listed above.")
    built.rename(SITE)
    if broken := broken_links(SITE):
        sys.exit("\n".join(["Broken links:", *broken]))
    print(f"Built {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
