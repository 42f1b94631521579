"""Run one notebook in place, and keep only the outputs that mean something without a kernel."""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# Python wraps a warning in its file's path and a line of source, which differ from run to run.
WRAPPED = re.compile(r"^\S+\.py:\d+: (\w*Warning: (?:.*\n)*?)  \S.*\n", re.MULTILINE)


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}, **options).execute()
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.get("name") == "stderr":
                without_bars = re.sub(r"(?m)^.*\r", "", output.text)
                output.text = WRAPPED.sub(r"\1", without_bars)
                if not output.text.strip():
                    cell.outputs.remove(output)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    refresh(Path(sys.argv[1]))
