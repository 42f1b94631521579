"""Every notebook runs from top to bottom in a real kernel, solutions included."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NBS = Path(__file__).parent.parent / "nbs"
NOTEBOOKS = sorted(p for p in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.relative_to(NBS).as_posix())
def test_notebook(path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    if path.parent.name in ("theory", "beyond"):
        solutions = [c for c in notebook.cells if "solution" in c.metadata.get("tags", [])]
        assert len(solutions) >= 2 and all(cell.execution_count for cell in solutions)
