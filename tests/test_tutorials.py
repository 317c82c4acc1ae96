"""The tutorials run cleanly, and read well as they are stored."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

TUTORIALS = sorted((Path(__file__).parents[1] / "tutorials").glob("*.ipynb"))
each_tutorial = pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def complaints(notebook):
    """Errors, and anything on standard error, where warnings go."""
    found = outputs(notebook)
    return [o for o in found if o.output_type == "error" or o.get("name") == "stderr"]


def run(path, folder, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the suite's Agg would show no figures
    notebook = nbformat.read(path, as_version=4)
    return NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()


def count_figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_there_are_eight():
    assert [path.name[:3] for path in TUTORIALS] == [f"0{number}_" for number in range(1, 9)]


@each_tutorial
def test_it_is_stored_as_one_clean_run(path):
    notebook, source = nbformat.read(path, as_version=4), path.read_text("utf-8")
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert outputs(notebook) and not complaints(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert "vnd.jupyter.widget" not in source
    assert not re.search(r"""[\s"'](/(tmp|home|root|work|Users)/|[A-Z]:\\\\)""", source)
    assert path.stat().st_size < 500_000


@each_tutorial
def test_its_links_lead_somewhere(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    targets = re.findall(r"\]\((?!https:|attachment:)([^)#]+)", prose)
    assert targets
    assert [target for target in targets if not (path.parent / target).exists()] == []


@pytest.mark.slow
@each_tutorial
def test_it_runs_without_errors_or_warnings(path, tmp_path, monkeypatch):
    monkeypatch.delenv("TVENT_PP_DATA", raising=False)
    notebook = run(path, tmp_path, monkeypatch)
    assert complaints(notebook) == []
    assert count_figures(notebook) == count_figures(nbformat.read(path, as_version=4))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_papers_tutorial_uses_the_authors_data_when_given(shared_data, tmp_path, monkeypatch):
    monkeypatch.setenv("TVENT_PP_DATA", str(shared_data.resolve()))
    notebook = nbformat.read(TUTORIALS[6], as_version=4)
    # The simulation study does not depend on the data, and takes most of the time.
    notebook.cells = [c for c in notebook.cells if not re.search("^study", c.source, re.MULTILINE)]
    nbformat.write(notebook, tmp_path / "paper.ipynb")
    notebook = run(tmp_path / "paper.ipynb", tmp_path, monkeypatch)
    assert complaints(notebook) == []
    assert "Using the authors' SPX" in "".join(o.get("text", "") for o in outputs(notebook))
