"""Other processes, here and on a cluster, give the very same results, and may die."""

import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from support.books import ENVIRONMENT, NAMES, as_folder, book_of, cds, command, python, tables_of, tranche, wait_for
from support.rigged import Rigged, process_of
from tranchelet import TrancheletError
from tranchelet_addin.books import cluster, columns, head_start
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.cluster import Cluster
from tranchelet_addin.books.desk import compute_hedges
from tranchelet_addin.books.saving import save
from tranchelet_addin.books.workers import Cores

TRADES = [
    *(tranche(f"T{k}", Model=0.1 + k / 50, Side="Sell" if k % 3 else "Buy") for k in range(12)),
    tranche("Unmodelled", Model=None),
    cds("Name", NAMES[0]),
]
# A scheduler with no workers, on loopback, that ends when its input does.
SCHEDULER = """if True:
    import asyncio, sys, distributed
    async def serve():
        where = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0", allowed_failures=1)
        async with distributed.Scheduler(**where) as scheduler:
            print(scheduler.address, flush=True)
            await asyncio.to_thread(sys.stdin.read)
    asyncio.run(serve())"""
WORKER = """if True:
    import asyncio, sys, distributed
    async def serve():
        where = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
        async with distributed.Worker(sys.argv[1], nthreads=1, **where):
            await asyncio.to_thread(sys.stdin.read)
    asyncio.run(serve())"""


def with_risk(workers=None, progress=lambda *step: None):
    return price_book(book_of(tables_of(*TRADES), risk=True), progress, workers)


@pytest.fixture(scope="module")
def alone():
    return with_risk()


@pytest.fixture
def cores(monkeypatch):
    monkeypatch.setenv("TRANCHELET_THREADS", "2")
    with Cores() as workers:
        yield workers


def is_running(process):
    psutil = pytest.importorskip("psutil")
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_helper_writes_and_prices_alike_and_its_death_loses_nothing(cores, alone, tmp_path, monkeypatch):
    cores.expect(60)
    monkeypatch.setattr(columns, "ROWS_A_PIECE", 5)
    name_risk = replace(alone, tables=[table for table in alone.tables if table.name == "Name risk"])
    (tmp_path / "writing").mkdir()
    writing = Rigged(cores, tmp_path / "writing")
    for name, chosen in {"one.csv": None, "two.csv": writing}.items():
        save(name_risk, tmp_path / name, tmp_path / "book", chosen)
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "two.csv").read_bytes()

    wait_for(lambda: cores._helpers[0]._is_free)
    rigged = Rigged(cores, tmp_path, deaths=1)
    assert with_risk(rigged) == alone
    (helper,) = rigged.processes("worked")
    assert rigged.processes("died") == writing.processes("worked") == {helper} != {os.getpid()}


@pytest.mark.parametrize(
    ("words", "threads", "helpers"),
    [
        ("price large --out x.csv", "2", 1),
        ("hedges large", "2", 1),
        ("price large", "1", 0),
        ("price large", "many", 0),
        ("price large --scheduler=tcp://host:1", "2", 0),
        ("price small", "2", 0),
        ("price absent", "2", 0),
        ("bootstrap large", "2", 0),
        ("price", "2", 0),
    ],
)
def test_only_a_large_book_has_a_helper_started_ahead(words, threads, helpers, tmp_path, monkeypatch):
    (tmp_path / "large").write_bytes(bytes(1_000_000))
    (tmp_path / "small").write_bytes(bytes(1_000))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(head_start, "_tune_this_process", lambda: None)
    monkeypatch.setenv("TRANCHELET_THREADS", threads)
    head_start.anticipate(words.split())
    started = list(head_start.STARTED)
    monkeypatch.setenv("TRANCHELET_THREADS", "2")
    with Cores() as workers:
        assert len(started) == helpers and workers._helpers == started
    assert all(helper.process.poll() is not None for helper in started)


def test_a_helper_can_be_started_before_the_engine_is_loaded():
    code = "import sys, tranchelet_addin.plugins, tranchelet_addin.books.head_start; print('numpy' in sys.modules)"
    assert python(code).communicate()[0].strip() == "False"


def test_a_book_is_priced_where_no_process_may_be_started(cores, alone, monkeypatch):
    def forbidden(*given, **more):
        raise PermissionError("blocked by policy")

    monkeypatch.setattr(subprocess, "Popen", forbidden)
    cores.expect(60)
    assert with_risk(cores) == alone


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_ctrl_c_or_a_kill_leaves_the_earlier_results_and_no_helper(tmp_path, how):
    psutil = pytest.importorskip("psutil")
    trades = [tranche(f"T{k}", Model=k / 10_000) for k in range(1_000)]
    book, out = as_folder(tmp_path / "book", tables_of(*trades)), tmp_path / "out.csv"
    out.write_text("earlier")
    code = "import signal; signal.signal(2, signal.default_int_handler); from tranchelet_addin.cli import main; main()"
    environment = ENVIRONMENT | {"TRANCHELET_THREADS": "2", "TTY_COMPATIBLE": "1", "TERM": "xterm"}
    with python(code, "hedges", book, "--out", out, env=environment, start_new_session=True) as process:
        try:
            (helper,) = wait_for(psutil.Process(process.pid).children)
            os.killpg(process.pid, getattr(signal, how))  # as a terminal sends it
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    wait_for(lambda: not is_running(helper))
    assert out.read_text() == "earlier" and set(tmp_path.iterdir()) == {book, out}
    if how == "SIGINT":
        assert process.returncode == 130 and "Working" in said and "Stopped." in said and "Traceback" not in said


class Loopback:
    def __init__(self):
        self.processes = []
        self.address = self.start(SCHEDULER).stdout.readline().strip()

    def start(self, code, *words):
        self.processes.append(python(code, *words, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def close(self):
        for process in self.processes:
            process.kill()
            process.communicate()


@pytest.fixture
def loopback():
    pytest.importorskip("distributed")
    running = Loopback()
    yield running
    running.close()


@pytest.mark.lengthy
def test_a_cluster_through_its_life(loopback, alone, tmp_path, monkeypatch):
    """One test, since each process takes seconds to start."""
    with monkeypatch.context() as patch, Cluster(loopback.address) as workers:
        patch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.0)
        with pytest.raises(TrancheletError, match="it has had no worker"):
            with_risk(workers)

    started = {loopback.start(WORKER, loopback.address).pid for _ in range(2)}
    with Cluster(loopback.address) as workers:
        (tmp_path / "killed").mkdir()
        rigged = Rigged(workers, tmp_path / "killed", deaths=1)
        workers._client.wait_for_workers(2, timeout=120)
        for count in (2, 40):  # dealt out by us, and by dask
            assert {process for _, process in workers.run(process_of, None, range(count))} == started
        assert with_risk(rigged) == alone
        assert rigged.processes("died") < started and rigged.processes("worked") <= started
        few = tables_of(*TRADES[-4:])
        assert compute_hedges(book_of(few), workers=workers) == compute_hedges(book_of(few))

    book = as_folder(tmp_path / "book", tables_of(*TRADES))
    for name, more in {"here": [], "there": ["--scheduler", loopback.address]}.items():
        assert command("price", book, "--risk", "--out", tmp_path / f"{name}.csv", *more).exit_code == 3
    for table in ("csv", "totals.csv", "name-risk.csv"):
        assert (tmp_path / f"here.{table}").read_bytes() == (tmp_path / f"there.{table}").read_bytes()

    with monkeypatch.context() as patch, Cluster(loopback.address) as workers:
        patch.setattr(cluster, "__version__", "0.0")
        with pytest.raises(TrancheletError, match="Install one version on both"):
            with_risk(workers)

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1.0)
    with pytest.raises(TrancheletError, match="the cluster failed"), Cluster(loopback.address) as workers:
        with_risk(workers, lambda done, steps: done == 1 and loopback.processes[0].kill())


def test_a_task_that_kills_every_worker_fails_only_its_trades(cores, alone):
    class Lossy:
        def run(self, *given):
            return ((number, None if number == 0 else result) for number, result in cores.run(*given))

    report = with_risk(Lossy())
    assert "every worker that tried it died" in report.problems[0]
    assert report.tables[0].rows[2:] == alone.tables[0].rows[2:]


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{bound.getsockname()[1]}"
    words = ("price", as_folder(tmp_path / "book", tables_of(*TRADES)), "--out", tmp_path / "out.csv", "--scheduler")
    result = command(*words, address)
    assert result.exit_code == 1 and f"{address}: no scheduler answered" in result.stderr
    assert "TLS" in command(*words, address.replace("tcp", "tls")).stderr  # with no certificate
    assert not [client for client in distributed.Client._instances if client.status != "closed"]
    assert "this is not an address" in command(*words, "").stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[distributed]" in command(*words, address).stderr
    assert not (tmp_path / "out.csv").exists()
