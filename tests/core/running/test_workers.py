import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from threading import Thread

import distributed
import psutil
import pytest
import xarray as xr

import ramplab
from ramplab.running import cluster
from support.running import IMPOSSIBLE, PluginFile, command, long_case, rising

pytestmark = [pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning"), pytest.mark.slow]
METHODS = ["smooth", "rcsc", "modified-mio"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments, first_on_path=""):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    environment = {**os.environ, "PYTHONPATH": str(first_on_path)}
    with subprocess.Popen(line, cwd=folder, env=environment, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def children_running(word):
    found = [each for each in psutil.Process().children() if each.status() != "zombie"]
    return [each for each in found if word in "".join(each.cmdline())]


@contextmanager
def scheduler(folder, **more):
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json", **more):
        file = folder / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker(folder, address, **more):
    return dask(folder, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".", **more)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A real scheduler and two workers, which are not restarted when they die."""
    folder = tmp_path_factory.mktemp("dask")
    with scheduler(folder) as found, worker(folder, found), worker(folder, found):
        with distributed.Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield found


def test_a_cluster_gives_the_serial_result_though_a_worker_is_killed(address, tmp_path, capsys):
    case, plugin = long_case(), PluginFile(tmp_path / "rules")
    ramplab.write_case(case, tmp_path / "case")
    serial = ramplab.compare(case, METHODS, plugins=[plugin.path])
    plugin.take_log()
    day = case.clock.days[9]
    plugin.stop_at(day[5], "kill")
    flags = ["--methods", ",".join(METHODS), "--plugin", plugin.path, "--out", tmp_path / "out"]
    ran = command(capsys, "compare", tmp_path / "case", *flags, "--cluster", address)
    assert ran.status == 0, ran.err
    xr.testing.assert_equal(ramplab.open_result(tmp_path / "out"), serial)
    processes, indices = zip(*plugin.take_log(), strict=True)
    assert len(set(processes)) == 2 and os.getpid() not in processes
    assert indices.count(case.clock.days[1][0]) == 1


def test_a_killed_scheduler_loses_no_day_and_the_message_says_how_to_go_on(tmp_path, capsys, solves):
    case = long_case(60 * 24)
    ramplab.write_case(case, tmp_path / "case")
    line = ["compare", tmp_path / "case", "--methods", "nodal-average", "--out", tmp_path / "out"]

    def saved():
        return list(tmp_path.glob("out/.ramplab-partial/*/scratch/receipt-*"))

    with ExitStack() as stack:
        found = stack.enter_context(scheduler(tmp_path))
        for _ in range(2):
            stack.enter_context(worker(tmp_path, found))
        head = next(each for each in children_running("scheduler") if each.cwd() == str(tmp_path))
        killer = Thread(target=lambda: (wait_until(saved), head.kill()))
        killer.start()
        stopped = command(capsys, *line, "--cluster", found)
        killer.join()
        assert stopped.status == 1 and "Traceback" not in stopped.err
    assert "cluster was lost" in stopped.err and "run the same command again" in stopped.err
    settled_days = 7 * len(saved())

    assert command(capsys, *line).status == 0
    assert 0 < len(solves) <= len(case.clock.days) - settled_days
    xr.testing.assert_equal(ramplab.open_result(tmp_path / "out"), ramplab.compare(case, ["nodal-average"]))


def test_a_failure_on_a_worker_names_the_plugin(address, tmp_path):
    class Broken(ramplab.Pricer):
        name = "broken"

        def price(self, clearing):
            return 1 / (1 - clearing.index)

    with pytest.raises(ramplab.PluginError, match=r"(?s)'broken' failed in interval 2.*ZeroDivisionError"):
        ramplab.compare(rising(), [Broken], out=tmp_path, cluster=address)


def test_a_worker_that_cannot_see_the_folder_says_so(address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "write_whole", lambda *_: None)
    with pytest.raises(ramplab.RamplabError, match="every worker mounts at the same path"):
        ramplab.compare(rising(), out=tmp_path, cluster=address)


def test_a_failed_window_comes_back_from_a_worker(address, tmp_path, capsys):
    with pytest.raises(ramplab.RamplabError, match=r"(?s)stopped in interval 2.*ramplab solve"):
        ramplab.compare(rising(), [IMPOSSIBLE], out=tmp_path, cluster=address)
    assert "infeasible" in command(capsys, "solve", tmp_path / "stopped-window-2.npz").out


@pytest.mark.filterwarnings("error::ramplab.RamplabWarning")
def test_what_a_plugin_reads_on_a_worker_is_watched(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rule.py").write_text(
        "import ramplab\nclass Rule(ramplab.Pricer):\n    name = 'rule'\n"
        "    def price(self, clearing):\n        import reader\n        return reader.LEVEL\n"
    )
    (tmp_path / "reader.py").write_text(f"LEVEL = float(open({str(tmp_path / 'level')!r}).read())")
    for level in (10, 20):
        (tmp_path / "level").write_text(str(level))
        given = {"plugins": [tmp_path / "rule.py"], "out": tmp_path / "out", "cluster": address}
        assert (ramplab.compare(rising(), ["rule"], **given).price == level).all()
    monkeypatch.setattr(cluster, "_client", lambda workers: pytest.fail("it was solved again"))
    ramplab.compare(rising(), ["rule"], **given)


def test_a_machine_with_another_pandas_is_named(address, tmp_path, monkeypatch):
    monkeypatch.setattr("pandas.__version__", "0.1")
    with pytest.raises(ramplab.RamplabError) as refused:
        ramplab.compare(rising(), out=tmp_path, cluster=address)
    assert f"The scheduler at {address} has pandas " in str(refused.value)
    assert "The worker at tcp://127.0.0.1:" in str(refused.value)


def test_a_library_that_a_plugin_needs_is_looked_for(address, tmp_path, monkeypatch):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages/only_here.py").write_text("LEVEL = 1.0")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")

    class Needy(ramplab.Pricer):
        name = "needy"

        def price(self, clearing):
            import only_here

            return only_here.LEVEL

    with pytest.raises(ramplab.RamplabError, match=r"worker at tcp://\S+ cannot import only_here"):
        ramplab.compare(rising(), [Needy], out=tmp_path / "out", cluster=address)


def test_machines_that_lack_ramplab_are_named_and_go_on_working(tmp_path, monkeypatch):
    (lacking := tmp_path / "lacking").mkdir()
    (lacking / "sitecustomize.py").write_text("import sys\nsys.modules['ramplab'] = None")
    with ExitStack() as stack:
        address = stack.enter_context(scheduler(tmp_path, first_on_path=lacking))
        stack.enter_context(worker(tmp_path, address, first_on_path=lacking))
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        both = r"scheduler at \S+ cannot import ramplab.*\nThe worker at \S+ cannot import ramplab"
        with pytest.raises(ramplab.RamplabError, match=both):
            ramplab.compare(rising(), out=tmp_path / "out", cluster=address)
        # As if the worker had joined after the check.
        checks = iter([lambda *_: None, cluster._check])
        monkeypatch.setattr(cluster, "_check", lambda *given: next(checks)(*given))
        with pytest.raises(ramplab.RamplabError, match=both):
            ramplab.compare(rising(), out=tmp_path / "out", cluster=address)
        assert client.submit(abs, -1).result(timeout=60) == 1


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group, as a terminal does")
@pytest.mark.parametrize("moment", ["starting", "solving"])
def test_ctrl_c_with_workers_leaves_no_traceback_and_no_process(moment, tmp_path):
    ramplab.write_case(long_case(360 * 24), tmp_path / "case")
    line = [sys.executable, "-m", "ramplab", "compare", "case", "--jobs", "2", "--out", "out"]
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "start_new_session": True}
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, **heeding) as run:
        wait_until(lambda: len(psutil.Process(run.pid).children(recursive=True)) > 2)
        children = psutil.Process(run.pid).children(recursive=True)
        wait_until(
            lambda: moment == "starting" or list(tmp_path.glob("out/.ramplab-partial/*/scratch/day-*"))
        )
        os.killpg(run.pid, signal.SIGINT)
        _, said = run.communicate(timeout=120)
    assert run.returncode == 130 and "Traceback" not in said and "distributed" not in said, said
    wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in children))


def test_local_workers_give_the_serial_result_from_a_script_with_no_main_guard(tmp_path):
    ramplab.write_case(long_case(180), tmp_path / "case")
    (tmp_path / "script.py").write_text(
        "import os, ramplab, xarray\n"
        "class Where(ramplab.Pricer):\n"
        "    name = 'where'\n"
        "    def price(self, clearing):\n"
        "        return float(os.getpid() == PARENT)\n"
        "PARENT = os.getpid()\n"
        "given = dict(methods=['rcsc', 'ny-lbmp', Where], sweep={'scale.ramp': [1, 2]})\n"
        "serial, parallel = (ramplab.compare('case', jobs=jobs, **given) for jobs in (1, 2))\n"
        "xarray.testing.assert_equal(*(each.isel(methodology=[0, 1]) for each in (serial, parallel)))\n"
        "print(serial.price[:, 2].min().item(), parallel.price[:, 2].max().item())\n"
    )
    ran = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert ran.stdout == "1.0 0.0\n", ran.stderr
    assert "Traceback" not in ran.stderr


def test_a_small_run_starts_no_worker_and_leaves_no_process(monkeypatch):
    monkeypatch.setattr(cluster, "_client", lambda workers: pytest.fail("workers were started"))
    assert ramplab.compare(rising(), ["1x"], jobs=8).price.values.tolist() == [[[20, 60, 200]]]
    assert not children_running("local_cluster")


def test_a_scheduler_that_does_not_answer_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ramplab.RamplabError, match="No Dask scheduler answers"):
            ramplab.compare(rising(), out=tmp_path, cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"jobs": 0}, "1 or more"),
        ({"jobs": 2, "cluster": "x"}, "one of them"),
        ({"cluster": "x"}, "needs --out"),
    ],
)
def test_flags_that_do_not_fit_are_refused(given, message):
    with pytest.raises(ramplab.InputError, match=message):
        ramplab.compare(rising(), **given)
