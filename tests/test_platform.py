"""Unusual surroundings: no home folder, no standard error, signal handlers, Windows, PyMC's private hooks."""

import errno
import io
import json
import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import bayesrel as br
from bayesrel import console
from bayesrel.cli.app import main
from bayesrel.cli.output import command_line
from bayesrel.files import atomic
from bayesrel.report.renderers.kernel import execute

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
linux = pytest.mark.skipif(sys.platform != "linux", reason="knows where Linux keeps caches")

CACHE_SETTINGS = ("XDG_", "PYTENSOR", "NUMBA_CACHE", "MPLCONFIGDIR", "JUPYTER", "IPYTHON")
FIT = "fit --dataset drills --family alpha --engine quadrature --seed 1"


@pytest.fixture
def python(tmp_path):
    """Run code in a new Python whose home folder even root cannot make; return what it printed."""
    (tmp_path / "file").touch()
    (tmp_path / "temporary").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(CACHE_SETTINGS)}
    environment |= {"HOME": str(tmp_path / "file" / "home"), "TMPDIR": str(tmp_path / "temporary")}

    def run(code, redirection="", **settings):
        command = ["sh", "-c", f'exec "$0" -c "$1" {redirection}', sys.executable, code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment | settings, capture_output=True, text=True, timeout=900
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


@linux
def test_fits_and_distributions_need_no_home(python, tmp_path):
    code = """
import bayesrel as br
for engine in ("quadrature", "nuts"):
    print(br.fit(br.load_dataset("drills"), "alpha", engine=engine, seed=1).idata.posterior["alpha"].ndim)
print(br.Alpha.dist(alpha=3, beta=300).type.ndim)
"""
    assert python(code).split() == ["2", "2", "0"]
    assert list((tmp_path / "temporary").glob("bayesrel-*")) == []


@linux
@pytest.mark.parametrize("report", ["x.html", "x.ipynb"])
def test_reports_need_no_home(python, tmp_path, report):
    python(f"from bayesrel.cli.app import main; main({FIT.split()} + ['--report', '{report}'])", "2>said")
    said = (tmp_path / "said").read_text()
    assert said.endswith(f"Wrote {report}\n")
    assert "Matplotlib" not in said
    assert "image/" in (tmp_path / report).read_text() or "<svg" in (tmp_path / report).read_text()


@linux
def test_an_account_may_have_no_home_at_all(python):
    code = """
import os, pwd
del os.environ["HOME"]
pwd.getpwuid = {}.__getitem__
import bayesrel as br
print(br.Alpha.dist(alpha=3, beta=300).type.ndim)
"""
    assert python(code) == "0\n"


@linux
def test_help_imports_no_numpy_without_a_home(python):
    code = """
import atexit, sys
from bayesrel.cli.app import main
atexit.register(lambda: print("numpy" in sys.modules))
main(["--help"])
"""
    assert python(code).split()[-1] == "False"


CHANGES = """
import json, os
before = dict(os.environ)
import bayesrel.caches
bayesrel.caches.redirect_unwritable()
print(json.dumps({name: value for name, value in os.environ.items() if before.get(name) != value}))
"""


@linux
def test_importing_probes_no_folder_and_sets_no_variable(python):
    code = """
import os, sys
before, made = dict(os.environ), []
sys.addaudithook(lambda event, arguments: event == "os.mkdir" and made.append(str(arguments[0])))
import bayesrel as br
br.fit(br.LifeData([4, 6, 9]), "weibull", engine="quadrature")
print(dict(os.environ) == before, [path for path in made if "__pycache__" not in path])
"""
    assert python(code) == "True []\n"


@linux
def test_a_writable_home_is_left_as_it_is(python, tmp_path):
    (tmp_path / "home").mkdir()
    assert json.loads(python(CHANGES, HOME=str(tmp_path / "home"))) == {}
    assert list((tmp_path / "home").iterdir()) == []


@linux
def test_the_users_variables_are_kept_even_if_unwritable(python, tmp_path):
    chosen = dict.fromkeys(["XDG_CACHE_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR"], str(tmp_path / "file/x"))
    assert list(json.loads(python(CHANGES, **chosen))) == ["PYTENSOR_FLAGS"]


@linux
def test_the_users_pytensor_settings_are_kept(python, tmp_path):
    code = (
        "import bayesrel.distributions; from pytensor import config as c; print(c.floatX, c.base_compiledir)"
    )
    (tmp_path / "rc").write_text(f"[global]\nbase_compiledir = {tmp_path}/by-file\n")
    (awkward := tmp_path / "a, b").mkdir()
    assert python(code, PYTENSORRC="rc") == f"float64 {tmp_path}/by-file\n"
    assert python(code, PYTENSOR_FLAGS=f"base_compiledir={tmp_path}/flag") == f"float64 {tmp_path}/flag\n"
    said = python(code, PYTENSOR_FLAGS="floatX=float32", TMPDIR=str(awkward))
    assert said.startswith(f"float32 {awkward}/bayesrel-")


def exit_status(command):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    return stop.value.code


@pytest.mark.parametrize("progress", [None, True])
def test_nuts_needs_no_standard_error(drills, capsys, monkeypatch, progress):
    monkeypatch.setattr(sys, "stderr", None)
    assert br.fit(drills, "alpha", engine="nuts", seed=1, progress=progress).diagnostics.ok
    assert capsys.readouterr().out == ""


def test_without_standard_error_warnings_stay_out_of_the_results(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stderr", None)
    Path("lives.csv").write_text("hours\n410\n655\n")
    command = "fit lives.csv --family weibull --engine quadrature --seed 1 --json --export out.csv"
    assert exit_status(command) == 0
    assert json.loads(capsys.readouterr().out)["warnings"]


@pytest.mark.parametrize("command", ["data missing.csv", "data --no-such-flag"])
def test_without_standard_error_errors_stay_out_of_the_results(capsys, monkeypatch, command):
    monkeypatch.setattr(sys, "stderr", None)
    assert exit_status(command) == 2
    assert capsys.readouterr().out == ""


def test_the_command_needs_no_standard_output(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdout", None)
    assert exit_status("data --dataset drills --export out.csv") == 0
    assert Path("out.csv").exists()


@posix
@pytest.mark.parametrize("closed", ["2>&-", "<&- >&- 2>&-"])
def test_workers_and_progress_need_no_standard_streams(python, tmp_path, closed):
    code = """
import os, pathlib
from bayesrel.workers.checkpoint import Checkpoint
from bayesrel.workers.runner import Runner
places = {}
job = lambda task: print("noise") or os.getpid()
Runner(2, progress=True).run(job, int, 6, places.__setitem__, Checkpoint(None, "", 1), "Tasks")
pathlib.Path("elsewhere").write_text(str(sum(place != os.getpid() for place in places.values())))
"""
    assert python(code, closed) == ""
    assert (tmp_path / "elsewhere").read_text() == "6"


def test_a_closed_standard_error_is_no_terminal_and_takes_nothing(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.close()
    console.tell("lost")
    assert not console.shows_progress(None)
    assert capsys.readouterr().out == ""


def notebook_of(code):
    return new_notebook(cells=[new_code_cell(code)])


class Signalled(Exception):
    pass


@pytest.fixture
def handler():
    def handle(number, frame):
        raise Signalled

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    yield handle
    for number, previous in before.items():
        signal.signal(number, previous)


def test_a_notebook_leaves_the_callers_signal_handlers(handler):
    execute(notebook_of("1"))
    with pytest.raises(br.DataError, match="ZeroDivisionError"):
        execute(notebook_of("1 / 0"))
    assert signal.getsignal(signal.SIGINT) is signal.getsignal(signal.SIGTERM) is handler


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_notebook_reaches_the_caller_and_ends_the_kernel(handler, tmp_path, number):
    code = f"""
import os, pathlib, time
pathlib.Path({str(tmp_path / "kernel")!r}).write_text(str(os.getpid()))
os.kill({os.getpid()}, {number:d})
time.sleep(3600)
"""
    with pytest.raises(Signalled):
        execute(notebook_of(code))
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "kernel").read_text()), 0)


@posix
def test_ctrl_c_while_the_kernel_starts_leaves_no_traceback(python, tmp_path):
    (tmp_path / "ipykernel_launcher.py").write_text(
        "import os, signal, time; os.kill(os.getppid(), signal.SIGINT); time.sleep(3600)"
    )
    code = """
import signal
from nbformat.v4 import new_notebook
from bayesrel.report.renderers.kernel import execute
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    execute(new_notebook())
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python(code) == "interrupted\n"


def test_a_notebook_runs_off_the_main_thread():
    notebook = notebook_of("6 * 7")
    with ThreadPoolExecutor(1) as thread:
        thread.submit(execute, notebook).result()
    assert notebook.cells[0].outputs[0].data["text/plain"] == "42"


WINDOWS_WORDS = {
    r"C:\data\lives.csv": r"C:\data\lives.csv",
    "--at=volts=2": "--at=volts=2",
    "": '""',
    "my lives.csv": '"my lives.csv"',
    "weibull(shape=2,scale=9)": '"weibull(shape=2,scale=9)"',
    "10,50": '"10,50"',
    "R&D.csv": '"R&D.csv"',
    "a|b<c>d^e;f": '"a|b<c>d^e;f"',
    "it's": '"it\'s"',
    "5%": '"5%"',
    "%PATH%.csv": '""^%"PATH"^%".csv"',
    '2" & 3" pipe': '"2"" & 3"" pipe"',
    "my folder\\": '"my folder\\\\"',
    'a\\"b': '"a\\\\""b"',
}


@pytest.mark.parametrize(("word", "quoted"), WINDOWS_WORDS.items())
def test_the_command_is_quoted_for_windows(monkeypatch, word, quoted):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(["fit", word], 7)
    assert line == f"bayesrel fit {quoted} --seed 7"


def test_the_command_survives_this_platforms_shell():
    echo = f'"{sys.executable}" -c "import json, sys; print(json.dumps(sys.argv[2:]))" '
    done = subprocess.run(echo + command_line(list(WINDOWS_WORDS), None), shell=True, capture_output=True)
    assert json.loads(done.stdout) == list(WINDOWS_WORDS)


@posix
@pytest.mark.parametrize("refused", [False, True])
def test_a_save_syncs_its_folder_after_the_rename_if_it_can(monkeypatch, tmp_path, refused):
    target, synced = tmp_path / "saved", []

    def fsync(descriptor):
        status = os.fstat(descriptor)
        synced.append((os.path.samestat(status, tmp_path.stat()), target.exists()))
        if refused and stat.S_ISDIR(status.st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    with atomic(target) as scratch:
        scratch.write_text("whole")
    assert synced == [(False, False), (True, True)]
    assert target.read_text() == "whole"


def test_pymc_prints_a_laws_name():
    with pm.Model() as model:
        br.Alpha("life", alpha=3, beta=300)
        pm.Truncated("short", br.Alpha.dist(alpha=3, beta=300), upper=200)
    assert "life ~ Alpha(3, 300)" in model.str_repr()
    assert "short ~ TruncatedAlpha(" in model.str_repr()


def test_a_pymc_mixture_finds_its_components_transform():
    with pm.Model() as model:
        life = pm.Mixture("life", np.array([0.5, 0.5]), [br.Alpha.dist(3, beta) for beta in (100, 300)])
    assert model.rvs_to_transforms[life] is pm.distributions.transforms.log
