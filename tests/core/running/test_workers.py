import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import distributed
import pytest
import xarray as xr

import ramplab
from ramplab.running import cluster
from support.running import PluginFile, command, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
METHODS = ["smooth", "rcsc", "modified-mio"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A real scheduler and two workers, which are not restarted when they die."""
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:

        def start(*arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            stack.callback(stack.enter_context(subprocess.Popen(line, cwd=folder, **quiet)).kill)

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file, deadline = folder / "scheduler.json", time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        found = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", found, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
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
    assert list(indices) == [*range(day[6]), *range(day.start, case.clock.count)]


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


def test_a_worker_with_other_code_is_refused(address, tmp_path, monkeypatch):
    monkeypatch.setattr("ramplab.running.store.code_digest.installed_version", lambda name: "0.0")
    with pytest.raises(ramplab.RamplabError, match=r"other code for .*highspy"):
        ramplab.compare(rising(), out=tmp_path, cluster=address)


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


def test_a_small_run_starts_nothing(monkeypatch):
    monkeypatch.setattr(cluster, "_client", lambda workers: pytest.fail("workers were started"))
    assert ramplab.compare(rising(), ["1x"], jobs=8).price.values.tolist() == [[[20, 60, 200]]]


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
