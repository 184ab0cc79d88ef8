"""Handles: the same for the same inputs, bounded in memory and on disk, and good in a later process."""

import gc
import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.formulas import QUOTES, RANGES
from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.functions import registry
from tranchelet_addin.functions.handles import Handles, key_of
from tranchelet_addin.functions.recipes import Recipes


def store(folder, **limits):
    return Handles(lambda recipe: ([recipe], "Thing"), Recipes(folder, **limits))


def size_of(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Give `call` a new store over the same folder, as a new server has."""

    def restart():
        monkeypatch.setattr(registry, "HANDLES", Handles(registry._make, Recipes(tmp_path)))

    restart()
    return restart


def test_a_handle_changes_with_its_inputs_and_only_with_them():
    first = call("TL_TRANCHE", QUOTES, 0, 0.03, "5Y")
    assert call("TL_TRANCHE", QUOTES, 0.0, 0.03, "5Y", None) == first
    assert key_of(call("TL_TRANCHE", QUOTES, 0, 0.0300000001, "5Y")) != key_of(first)


def test_handles_price_the_same_after_a_restart(restart):
    market, trade = call("TL_MARKET", RANGES["today"], 0.04, QUOTES), call("TL_TRANCHE", QUOTES, 0.03, 0.07, "5Y")
    before = call("TL_PRICE", trade, market, 0.3)
    restart()
    assert call("TL_PRICE", trade, market, 0.3) == before


def test_a_handle_outlives_a_process_that_is_killed(tmp_path):
    script = "import os, tranchelet_addin as t; print(t.call('TL_MODEL', 'Gaussian', 0.37), flush=True); os._exit(9)"
    environment = os.environ | {"TRANCHELET_CACHE": str(tmp_path)}
    handle = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True).stdout
    assert Handles(registry._make, Recipes(tmp_path / "handles")).resolve(key_of(handle)).correlation == 0.37


def test_an_unknown_handle_says_what_to_do_and_counts_once(restart):
    for _ in range(2):
        with pytest.raises(TrancheletError, match=r"not known here\. Recalculate"):
            call("TL_SHOW", "Gaussian #0123456789abcdef")
    assert registry.HANDLES.losses == 1


@pytest.mark.lengthy
def test_a_hundred_thousand_edits_keep_the_first_handle_and_no_memory(tmp_path):
    handles = store(tmp_path)
    first = handles.issue(b"first")
    blocks = []
    for edits in (range(2_000), range(2_000, 100_000)):
        for edit in edits:
            handles.issue(b"edit %d" % edit)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 500
    assert handles.resolve(key_of(first)) == [b"first"]


def test_large_objects_are_held_in_smaller_numbers(tmp_path):
    handles = store(tmp_path)
    for edit in range(40):
        handles.issue(bytes([edit]) * 2**20)
    assert len(handles._recent) == 16


def test_the_disk_is_bounded_and_keeps_what_is_new_or_in_use(tmp_path):
    handles = store(tmp_path, most_bytes=2**20)
    idle, used = handles.issue(b"idle"), handles.issue(b"used")
    for _ in range(12_000):
        last = handles.issue(os.urandom(600))
        handles.resolve(key_of(used))
    assert (tmp_path / "recipes-1.sqlite").stat().st_size < 1.1 * 2**20
    assert size_of(tmp_path) < 6 * 2**20  # with SQLite's journal, which it caps at 4 MB
    later = store(tmp_path)
    assert [later.resolve(key_of(handle)) is not None for handle in (idle, used, last)] == [False, True, True]


def test_a_damaged_file_is_replaced(tmp_path):
    (tmp_path / "recipes-1.sqlite").write_bytes(b"not a database" * 100)
    handle = store(tmp_path).issue(b"recipe")
    assert store(tmp_path).resolve(key_of(handle)) == [b"recipe"]


def test_a_recipe_that_does_not_match_its_hash_is_not_used(tmp_path):
    handles = store(tmp_path)
    one, _ = handles.issue(b"one"), handles.issue(b"two")
    file = sqlite3.connect(tmp_path / "recipes-1.sqlite", isolation_level=None)
    file.execute("UPDATE recipes SET recipe = (SELECT recipe FROM recipes WHERE age = 2)")
    file.close()
    assert store(tmp_path).resolve(key_of(one)) is None


def test_handles_work_where_the_cache_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    handles = store(tmp_path / "file" / "folder")
    issued = [handles.issue(b"%d" % number) for number in range(600)]
    assert handles.resolve(key_of(issued[0])) == [b"0"]


def test_two_servers_and_their_threads_share_a_file(tmp_path):
    servers = store(tmp_path), store(tmp_path)
    for server in servers:
        server.issue(b"open")
    with ThreadPoolExecutor(4) as threads:
        issued = list(threads.map(lambda number: servers[number % 2].issue(b"%d" % number), range(400)))
    third = store(tmp_path)
    assert [third.resolve(key_of(handle)) for handle in issued] == [[b"%d" % number] for number in range(400)]
