"""Run one notebook in place, and keep only the outputs that mean something without a kernel."""

import os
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
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.get("name") == "stderr":
                output.text = WRAPPED.sub(r"\1", output.text)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    refresh(Path(sys.argv[1]))
