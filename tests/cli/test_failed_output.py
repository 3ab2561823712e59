"""When output cannot be written, the command says why and leaves no part of a file."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit, signals and /dev/full")

FIT = f"{sys.executable} -m bayesrel fit --dataset drills --family alpha --planned-cost 1 --failure-cost 9"


def shell(line, folder):
    return subprocess.run(["bash", "-c", line], cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(("flag", "name"), [("--save", "fit.nc"), ("--export", "costs.xlsx")])
def test_a_full_disk_leaves_the_old_file(flag, name, tmp_path):
    (tmp_path / name).write_text("old")
    done = shell(f"ulimit -f 2; PYTHONDONTWRITEBYTECODE=1 {FIT} {flag} {name}", tmp_path)
    assert done.returncode == 2 and "File too large" in done.stderr and "Traceback" not in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


def test_a_closed_pipe_does_not_stop_the_files(tmp_path):
    done = shell(f"set -o pipefail; {FIT} --export costs.csv | true", tmp_path)
    assert done.returncode == 0 and (tmp_path / "costs.csv").exists()
    done = shell(f"{FIT} > /dev/full", tmp_path)
    assert done.returncode == 2 and "No space left" in done.stderr and "Exception" not in done.stderr


def test_termination_leaves_no_part_file(tmp_path):
    code = """
import signal
from bayesrel.files import atomic
with atomic("fit.nc") as scratch:
    scratch.write_text("half")
    signal.raise_signal(signal.SIGTERM)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGTERM
    assert os.listdir(tmp_path) == []
