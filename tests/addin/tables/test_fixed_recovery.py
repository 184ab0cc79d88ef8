"""Fixed recoveries from cells and books, against the same trades from Python."""

import pytest

from support.books import NAMES, QUOTES, cds, priced, table, tables_of, tranche
from tranchelet import Pool, TrancheletError
from tranchelet_addin import call
from tranchelet_addin.tables.pools import read_pool, read_pools
from tranchelet_addin.tables.table import Range

FIXED = Pool(["A", "B", "C"], fixed_recoveries={"A": 0.0, "C": 0.25})
WITH_COLUMN = [[*row, "Fixed recovery" if at == 0 else 0.1] for at, row in enumerate(QUOTES)]


def rows(header, values):
    return table(*({"Name": name, header: value} for name, value in zip("ABC", values, strict=True)))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Fixed recovery", [0.0, None, 0.25]),
        ("FIXED_RECOVERY (%)", [0.0, False, 25.0]),
        ("Digital recovery", ["0%", "no", "25%"]),
    ],
)
def test_a_pools_column(header, values):
    given = rows(header, values)
    assert read_pool(Range("Pool", given)) == FIXED
    for more, cell in (("Pool", "P"), ("P", 1.0)):  # long, and wide
        assert read_pools(Range("Pools", [[*given[0], more], *([*row, cell] for row in given[1:])])) == {"P": FIXED}


@pytest.mark.parametrize(
    ("header", "values", "words"),
    [
        ("Fixed recovery", [40.0, None, None], r"row 2 \(A\).*write 0\.4"),
        ("Fixed recovery", [0.0, 1.0, None], r"row 2 \(A\).*0 may mean none"),
        ("Fixed recovery", [True, None, None], "not a number"),
        ("Fixed recovery (%)", [0.4, 0.4, None], "would be 0.4%"),
        ("Fixed recovry", [0.4, None, None], "looks like 'Fixed recovery'"),
        ("Fixed payout", [0.6, None, None], "under Fixed recovery"),
        ("Digital", [True, False, None], "under Fixed recovery"),
    ],
)
def test_a_doubtful_column_is_refused(header, values, words):
    with pytest.raises(TrancheletError, match=words):
        read_pool(Range("Pool", rows(header, values)))


def test_quotes_as_a_pool_keep_their_recovery_for_the_market():
    assert read_pool(Range("Pool", QUOTES)) == Pool(NAMES)
    plain, market = (call("TL_MARKET", "2026-02-11", 0.04, quotes) for quotes in (QUOTES, WITH_COLUMN))
    assert "curve or CDS takes" in call("TL_NOTES", market)[1][1]
    by_name = call("TL_TRANCHE", WITH_COLUMN, 0.03, 0.07, "5Y")
    by_trade = call("TL_TRANCHE", QUOTES, 0.03, 0.07, "5Y", 0, [["Fixed recovery", "10%"]])
    assert call("TL_PRICE", by_name, market, 0.3) == call("TL_PRICE", by_trade, plain, 0.3)
    shown = [[row for row in call("TL_SHOW", each) if "Fixed" in row[0]] for each in (by_name, by_trade)]
    assert len(shown[0]) == len(NAMES) and shown[1] == [["Fixed recovery", 0.1]]


def test_a_book():
    members = [{"Pool": "P", "Name": name, "Fixed recovery": 0.2 if name == NAMES[1] else None} for name in NAMES]
    digital = {"Fixed recovery": 0.0, "Digital": True, "Comment": "fixed recovery"}
    trades = cds("A", NAMES[2], **digital), tranche("B", Pool="P"), tranche("C", Pool="P", **digital), tranche("D")
    trades = [each | {"Detach": 0.3} if "Pool" in each else each for each in trades]
    tables = tables_of(*trades, Pools=table(*members), Defaults=[["Name", "Realised recovery"], [NAMES[0], 0.35]])
    settings = {row[0]: row[1] for row in tables["Market"]}
    market = call("TL_MARKET", settings["Valuation date"], settings["Rate"], QUOTES)

    def worth(recoveries):
        pool = [["Name", "Realised recovery", "Fixed recovery"], [NAMES[0], recoveries.get(NAMES[0], 0.35), None]]
        pool += [[name, None, recoveries.get(name)] for name in NAMES[1:]]
        return call("TL_PRICE", call("TL_TRANCHE", pool, 0.03, 0.3, "5Y", 100), market, 0.3, "PV")

    swap = call("TL_PRICE", call("TL_CDS", NAMES[2], "5Y", 100, [["Fixed recovery", 0]]), market, None, "PV")
    expected = [swap, worth({NAMES[1]: 0.2}), worth(dict.fromkeys(NAMES, 0.0) | {NAMES[1]: 0.2}), worth({})]
    assert priced(tables) == (pytest.approx(expected), []) and len(set(expected)) == 4
