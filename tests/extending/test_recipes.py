"""The recipes of docs/development.md, followed on a copy of the project, and then the contracts."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PROJECT = HERE.parents[1]
pytestmark = pytest.mark.slow


@pytest.fixture
def project(tmp_path):
    for folder in ("bayesrel", "tests"):
        shutil.copytree(PROJECT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / file, tmp_path)
    return tmp_path


def insert(file, after, line):
    before, found, rest = file.read_text().partition(after)
    assert found
    file.write_text(f"{before}{found}\n{line}{rest}")


def register(file, name, listing, module):
    insert(file, listing, f"{name},")
    insert(file, '."""', f"from bayesrel.{module} import {name}")


def python(project, *words):
    environment = os.environ | {"PYTHONPATH": str(project)}
    done = subprocess.run(
        [sys.executable, *words], cwd=project, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def passed(project, contract, name):
    printed = python(project, "-m", "pytest", "-q", "-m", "", contract, "-k", name)
    return int(re.search(r"(\d+) passed", printed)[1])


def test_a_policy_is_one_file_and_one_entry(project):
    policies = project / "bayesrel/decisions/policies"
    shutil.copy(HERE / "uptime.py", policies)
    register(policies / "registry.py", "UptimePolicy", "Policy]] = [", "decisions.policies.uptime")
    assert passed(project, "tests/decisions/test_contract.py", "uptime") >= 8
    command = "fit --dataset drills --family alpha --engine auto --seed 1 --report drills.ipynb"
    downtimes = "--policy uptime --planned-downtime 1 --failure-downtime 20"
    printed = python(project, "-m", "bayesrel", *command.split(), *downtimes.split())
    advice = re.search(
        r"Replace each unit at age [\d.]+ min, or when it fails; anything from [\d.]+ to [\d.]+ min", printed
    )
    assert (project / "drills.ipynb").read_text().count(advice[0]) >= 2  # as first written, and as computed


def test_a_kind_of_model_is_one_folder_and_one_entry(project):
    models = project / "bayesrel/models"
    shutil.copytree(HERE / "piecewise", models / "piecewise")
    register(models / "registry.py", "Piecewise", "Model]] = [", "models.piecewise.model")
    case = '"piecewise": ("piecewise", {}, {"change_age": 300.0}),'
    insert(project / "tests/models/cases.py", "CASES = {", case)
    assert passed(project, "tests/models/test_contract.py", "piecewise or every_kind") >= 14
    command = "fit --dataset drills --family piecewise --change-age 80 --seed 1 --report drills.html"
    assert "Fitted by quadrature: piecewise exponential" in python(
        project, "-m", "bayesrel", *command.split()
    )


def test_a_law_is_one_file_one_entry_and_its_references(project):
    shutil.copy(HERE / "rayleigh.py", project / "bayesrel/laws")
    register(project / "bayesrel/laws/registry.py", "RAYLEIGH", "BUILT_IN = (", "laws.rayleigh")
    references = project / "tests/references.py"
    insert(references, "SURVIVAL = {", '"rayleigh": lambda t, scale: mp.exp(-((t / scale) ** 2) / 2),')
    insert(references, "CASES = {", '"rayleigh": [(1.0,), (250.0,)],')
    insert(references, "TRUTH = {", '"rayleigh": {"scale": 100},')
    assert passed(project, "tests", "rayleigh or every_family_has") >= 10
