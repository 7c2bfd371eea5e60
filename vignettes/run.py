"""Run the vignettes: all of them, or those named. With --save, keep their new outputs.

Those on real data read it through `pysummer.datasets`, which downloads it unless
PYSUMMER_DATA_DIR names a folder that has it.
"""

import argparse
import re
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).resolve().parent
# A warning begins with the kernel's temporary file, and ends by quoting the line that raised it.
_WARNING = re.compile(r"^\S+\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def run(path: Path) -> nbformat.NotebookNode:
    """The notebook at `path`, executed in an empty folder."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            kernel_name="python3",
            timeout=900,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        ).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "text" in output:
                output.text = _WARNING.sub(r"\1", re.sub(r"\r? +\r|[^\n]*\r", "", output.text))
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.get("text", "x").strip()]
    return notebook


def main() -> None:
    """Stop at the first vignette that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path)
    parser.add_argument("--save", action="store_true")
    options = parser.parse_args()
    for path in options.notebooks or sorted(HERE.glob("*.ipynb")):
        started = time.monotonic()
        notebook = run(path)
        if options.save:
            nbformat.write(notebook, path)
        print(f"{path.name}: ran in {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
