"""Run every notebook in a fresh kernel, and store its output. A failed check stops the run."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

# A progress bar would be stored with the output.
os.environ["TQDM_DISABLE"] = "1"
OPTIONS = Config(KernelManager={"transport": "ipc" if os.name == "posix" else "tcp"})

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    print(path.name, flush=True)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, config=OPTIONS, record_timing=False, coalesce_streams=True).execute()
    nbformat.write(notebook, path)
