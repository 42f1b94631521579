"""Run one notebook in place, and keep only the outputs that mean something without a kernel."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}, **options).execute()
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.get("name") == "stderr" and "\r" in output.text:  # a progress bar
                cell.outputs.remove(output)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    refresh(Path(sys.argv[1]))
