"""The runner: real processes, real kills, and a real Dask cluster on loopback."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager, suppress

import loky
import pandas as pd
import pytest
import xarray as xr

import bayesrel as br
from bayesrel.workers import progress, runner
from bayesrel.workers.checkpoint import Checkpoint
from bayesrel.workers.runner import Runner


def run(job, count, checkpoint=None, work="work", seed=1, **where):
    results = {}

    def keep(index, result):
        assert index not in results
        results[index] = result

    Runner(**where).run(job, lambda i: i, count, keep, Checkpoint(checkpoint, work, seed), "Tasks")
    return [results[i] for i in range(count)]


def dying_once(marker, at):
    """Return a job whose worker dies, the first time only, on one task."""

    def job(task):
        if task == at and not marker.exists():
            marker.touch()
            os._exit(1)
        return task**2

    return job


def small_study(**where):
    truth = br.known("weibull", shape=[1.5, 2, 3], scale=[80, 100, 150])
    return br.study(truth, [6], samples=12, planned_cost=1, failure_cost=5, draws=200, seed=4, **where)


def small_fleet(**where):
    lives = br.known("weibull", shape=2, scale=10).sample(60, seed=1)
    data = br.LifeData(lives, columns={"part": [f"p{i % 10}" for i in range(60)]})
    return br.fleet(data, "part", planned_cost=1, failure_cost=5, draws=200, seed=4, **where)


def test_results_are_identical_for_any_number_of_workers():
    xr.testing.assert_identical(small_study(workers=1), small_study(workers=2))
    for pool in (False, True):
        tables = (small_fleet(pool=pool, workers=workers) for workers in (1, 2))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_tiny_work_stays_in_this_process():
    assert set(run(lambda task: os.getpid(), 50)) == {os.getpid()}


def test_long_work_moves_to_quiet_workers_with_one_thread_each(monkeypatch, tmp_path, capfd):
    monkeypatch.setattr(runner, "cpu_count", lambda: 2)
    monkeypatch.setattr(runner, "TRIAL_SECONDS", -1)
    monkeypatch.setattr(runner, "WORTH_WORKERS", -1)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    environment = dict(os.environ)

    def job(task):
        from threadpoolctl import threadpool_info

        if task >= 2:
            print("from Python")
            os.write(1, b"from C\n")
            (tmp_path / str(os.getpid())).touch()
            while len(list(tmp_path.iterdir())) < 2:  # or the first worker to start could do everything
                time.sleep(0.01)
        return os.getpid(), max(pool["num_threads"] for pool in threadpool_info())

    places, threads = zip(*run(job, 12), strict=True)
    assert places[:2] == (os.getpid(),) * 2
    assert len(set(places[2:]) - {os.getpid()}) == 2
    assert set(threads) == {1}
    out, err = capfd.readouterr()
    assert (out, err.count("from Python"), err.count("from C")) == ("", 10, 10)
    assert dict(os.environ) == environment


def test_lost_processes_are_replaced_while_the_work_gets_further(tmp_path):
    def job(task):
        if task % 10 == 7 and not (tmp_path / str(task)).exists():
            (tmp_path / str(task)).touch()
            os._exit(1)
        return task**2

    assert run(job, 40, workers=2) == [i**2 for i in range(40)]
    assert len(list(tmp_path.iterdir())) == 4 > runner.ATTEMPTS


def test_work_that_always_kills_its_worker_is_given_up():
    with pytest.raises(RuntimeError, match="died 3 times on the same work"):
        run(lambda task: task or os._exit(1), 8, workers=2)


def test_a_worker_that_grows_is_kept(recwarn):
    held = []

    def job(task):
        if not held:
            held.append(b"x" * 400_000_000)
            time.sleep(1.1)  # loky looks at memory once a second
        return os.getpid()

    assert len(set(run(job, 12, workers=2))) <= 2
    assert not recwarn.list


def test_a_daemon_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert run(lambda task: os.getpid(), 4, workers=2) == [os.getpid()] * 4


def test_without_semaphores_the_work_is_done_here(monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("Function not implemented")

    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    assert run(lambda task: os.getpid(), 4, workers=2) == [os.getpid()] * 4


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run(lambda task: 1 / (task - 3), 8, workers=2)


def test_tasks_are_made_only_as_workers_need_them():
    made, kept, ahead = [], [], []

    def keep(index, result):
        kept.append(index)
        ahead.append(len(made) - len(kept))

    Runner(2).run(lambda task: 0, made.append, 30_000, keep, Checkpoint(None, "", 1), "Tasks")
    assert len(kept) == 30_000
    assert max(ahead) <= 4 * runner.LARGEST_BATCH


SCRIPT = """
import json, os, sys, time
from bayesrel.workers.checkpoint import Checkpoint
from bayesrel.workers.runner import Runner

def job(task):
    while task >= 10 and not os.path.exists("go"):
        time.sleep(0.01)
    with open("calls", "a") as calls:
        print(task, os.getpid(), file=calls)
    return task**2

results = {}
Runner(2).run(job, lambda i: i, 40, results.__setitem__, Checkpoint("kept", "work", None), "Tasks")
print(json.dumps([results[i] for i in range(40)]))
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def recorded(path):
    return [json.loads(line)["task"] for line in path.read_text().split("\n")[1:-1]] if path.exists() else []


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_killed_script_with_no_main_guard_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command, pipes = [sys.executable, "script.py"], {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as first:
        try:
            wait_for(lambda: len(recorded(tmp_path / "kept")) >= 4)
        finally:
            first.send_signal(signal.SIGKILL)
        # Workers share the parent's standard error, so it closes only once they have all ended too.
        assert first.communicate(timeout=120) == (b"", b"")
    before = recorded(tmp_path / "kept")
    (tmp_path / "go").touch()
    second = subprocess.run(command, cwd=tmp_path, check=True, timeout=120, **pipes)
    assert json.loads(second.stdout) == [i**2 for i in range(40)]
    assert second.stderr == b""  # no progress bar off a terminal
    calls = Counter(int(line.split()[0]) for line in (tmp_path / "calls").read_text().splitlines())
    assert {calls[task] for task in before} == {1}
    assert sorted(recorded(tmp_path / "kept")) == list(range(40))


INTERRUPTED = """
import os, signal, sys, time
from bayesrel.workers.checkpoint import Checkpoint
from bayesrel.workers.runner import Runner

signal.signal(signal.SIGINT, signal.default_int_handler)
data = bytes(1_000_000)  # more than a pipe holds

def job(task):
    open("working", "w").close()
    time.sleep(len(data))

try:
    Runner(2).run(job, lambda i: i, 40, print, Checkpoint(None, "work", None), "Tasks")
except KeyboardInterrupt:
    print("interrupted")
"""
SLOW_START = """
import sys, time
if "--process-name" in sys.orig_argv:
    open("starting", "w").close()
    time.sleep(600)
"""


@contextmanager
def own_session(folder, script, **options):
    (folder / "script.py").write_text(script)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-P", "script.py"]
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_stops_the_workers_without_a_word(tmp_path, moment):
    if moment == "starting":
        (tmp_path / "sitecustomize.py").write_text(SLOW_START)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    with own_session(tmp_path, INTERRUPTED, env=environment) as script:
        wait_for((tmp_path / moment).exists)
        os.killpg(script.pid, signal.SIGINT)
        assert script.communicate(timeout=120) == (b"interrupted\n", b"")


@pytest.mark.skipif(os.name != "posix", reason="starts a POSIX session")
def test_workers_import_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "go").touch()
    with own_session(tmp_path, SCRIPT) as script:
        out, err = script.communicate(timeout=120)
    assert (json.loads(out), err) == ([i**2 for i in range(40)], b"")


@pytest.mark.parametrize("cut", [1, 2, 15])
def test_only_a_torn_or_damaged_line_is_done_again(tmp_path, cut):
    path, calls = tmp_path / "kept", []
    run(lambda task: task + 100, 6, path)
    path.write_bytes(path.read_bytes()[:-cut].replace(b'"result":102', b'"result":902'))
    for _ in range(2):
        assert run(lambda task: calls.append(task) or task + 100, 6, path) == list(range(100, 106))
    assert calls == ([2] if cut == 1 else [2, 5])  # a line that lacks only its newline is whole


def test_a_checkpoint_keeps_its_seed_and_refuses_other_work(tmp_path):
    path = tmp_path / "kept"
    seed = Checkpoint(path, "work", None).seed
    assert Checkpoint(path, "work", None).seed == seed
    for work, other_seed in (("other", seed), ("work", seed + 1)):
        with pytest.raises(br.DataError, match="different work"):
            Checkpoint(path, work, other_seed)


@pytest.mark.parametrize("content", [b"part,time\na,1\n", b"\x80\x04\xff", b"[1]\n"])
def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path, content):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(br.DataError, match="not a checkpoint"):
        run(abs, 3, tmp_path / "data")
    assert (tmp_path / "data").read_bytes() == content


def test_progress_goes_to_standard_error(capsys):
    run(abs, 7, progress=True)
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[-1]) == ("", "Tasks: 7 of 7")


def test_progress_shows_by_default_on_a_terminal_and_is_wiped(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    run(abs, 7, progress=False)
    assert capsys.readouterr().err == ""
    run(abs, 7)
    _, first, *_, last, rest = capsys.readouterr().err.split("\r")
    assert first.startswith("Tasks: 1 of 7")
    assert (last.isspace(), rest) == (True, "")


def test_long_work_stays_here_when_one_core_is_allowed(monkeypatch):
    monkeypatch.setattr(runner, "TRIAL_SECONDS", -1)
    monkeypatch.setattr(runner, "WORTH_WORKERS", -1)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert set(run(lambda task: os.getpid(), 12)) == {os.getpid()}


@pytest.mark.parametrize(
    ("where", "named"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 2, "client": object()}, "workers or client"),
        ({"client": 3}, "client"),
        ({"checkpoint": True}, "checkpoint"),
    ],
)
def test_bad_settings_are_named(where, named):
    with pytest.raises(br.DataError, match=named):
        run(abs, 3, **where)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path_factory.mktemp("d")),
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_gives_the_same_results_by_client_or_address(client):
    xr.testing.assert_identical(small_study(client=client), small_study(workers=1))
    for pool in (False, True):
        table = small_fleet(pool=pool, client=client.scheduler.address)
        pd.testing.assert_frame_equal(table, small_fleet(pool=pool, workers=1), check_exact=True)
    assert os.getpid() not in run(lambda task: os.getpid(), 5, client=client)


def test_an_error_on_dask_reaches_the_caller_and_leaves_no_work(client):
    with pytest.raises(ZeroDivisionError):
        run(lambda task: 1 / (task - 3), 40, client=client)
    wait_for(lambda: not any(client.processing().values()))


def test_dask_survives_the_loss_of_a_worker(client, tmp_path):
    before = set(client.run(os.getpid).values())
    results = run(dying_once(tmp_path / "died", 11), 40, tmp_path / "kept", client=client)
    assert results == [i**2 for i in range(40)]
    assert sorted(recorded(tmp_path / "kept")) == list(range(40))
    assert before - set(client.run(os.getpid, on_error="ignore").values())
