"""Everything that the manual tells a user to run: its examples, the ready models and the notebooks."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import bayesrel as br

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=[str(path.relative_to(ROOT)) for path in paths])


def run(command, folder):
    environment = os.environ | {"PATH": PATH, "MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(path, language):
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@each([page for page in PAGES if blocks(page, "python") or blocks(page, "sh")])
def test_the_manuals_examples_run(path, tmp_path):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    (tmp_path / "page.py").write_text("\n".join(blocks(path, "python")))
    run([sys.executable, "page.py"], tmp_path)
    # Installing, testing and benchmarking are what CI itself does, so only bayesrel's own lines run here.
    lines = "\n".join(blocks(path, "sh")).replace("\\\n", " ").replace(".venv/bin/", "").splitlines()
    commands = [line.rpartition("&& ")[2] for line in lines]
    run(
        ["bash", "-ec", "\n".join(line for line in commands if line.startswith(("bayesrel", "printf")))],
        tmp_path,
    )


@pytest.mark.slow
@each(sorted([*ROOT.glob("models/*.toml"), *ROOT.glob("models/*.py")]))
def test_every_ready_model_ends_in_a_decision(path, tmp_path):
    command = [sys.executable, *(["-m", "bayesrel", "run"] if path.suffix == ".toml" else []), path]
    assert re.search("replace |run to failure: ", run(command, tmp_path).lower())


@pytest.mark.slow
@each(sorted(ROOT.glob("notebooks/*.ipynb")))
def test_every_notebook_runs_and_is_committed_with_its_outputs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", PATH)
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()


@each(PAGES)
def test_links_between_pages_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings], anchor


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in br.__all__ if not re.search(rf"`{name}\b", reference)] == []
