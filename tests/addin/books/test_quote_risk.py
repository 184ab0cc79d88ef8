"""Quote risk and the implied factor in books, against the formulas and against identities."""

import pickle

import pytest

from support.books import as_folder, book_of, cds, command, priced, read_csv, records, tables_of, tranche
from support.quote_tables import rows_of
from tranchelet import host
from tranchelet_addin import call, run_book
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.positions import Positions
from tranchelet_addin.books.quote_risk import hedge_quotes
from tranchelet_addin.books.sample import RATE, VALUATION_DATE

NAMES = {"IG": [f"G{k}" for k in range(12)], "HY": [f"H{k}" for k in range(10)]}
NAMES["Mixed"] = NAMES["IG"][:6] + NAMES["HY"][:4]
POOLS = {key: [["Name"], *([name] for name in names)] for key, names in NAMES.items()}
QUOTES = [["Name", "Recovery", "5Y"], *([name, 0.4, 40 + 5 * k] for k, name in enumerate(NAMES["IG"]))]
QUOTES += [[name, 0.4, 200 + 20 * k] for k, name in enumerate(NAMES["HY"])] + [["Other", 0.4, 90]]
RUNS = {
    "IG": rows_of("Tranche|Upfront|Coupon|Ref\n0-5%|30/31|100|70\n5-10%|9/9.5|100|"),
    "HY": rows_of("Tranche|Price|Coupon|Ref\n0-15%|60/61|500|108.5\n15-25%|100/100.5|500|"),
}
COUPONS = {"IG": 100, "HY": 500}
INDICES = rows_of("Index|Pool|Index coupon|Tranche quotes\nIG|IG|100|IG run\nHY|HY|500|HY run")
MODELS = rows_of("Model|Kind|Base model|Paths|Mapping\nDrawn|Simulation|Implied factor|4000|\nTLP|Bespoke|||TLP")
MARKET = call("TL_MARKET", VALUATION_DATE, RATE, QUOTES)
FACTOR = "Implied factor"


def book(*trades, **more):
    tables = {"Quotes": QUOTES, **POOLS, "Indices": INDICES, "IG run": RUNS["IG"], "HY run": RUNS["HY"]}
    return tables_of(*trades) | tables | {"Index": [["Maturity", "5Y"]], "Models": MODELS} | more


def from_run(function, index="IG", market=MARKET, run=None):
    return call(function, POOLS[index], market, run or RUNS[index], "5Y", [["Index coupon", COUPONS[index]]])


def mezzanine(pool, *terms):
    return call("TL_TRANCHE", POOLS[pool], 0.03, 0.1, "5Y", 100, list(terms) or None)


def swap(label, pool, **changes):
    return {"Trade": label, "Product": "Index", "Pool": pool, "Maturity": "5Y", "Coupon": COUPONS[pool], **changes}


def hedged(tables, workers=None):
    report = hedge_quotes(book_of(tables), workers=workers)
    return records(report)["Quote hedges"], records(report)["Quote risk"], report


def figures(rows, header="Hedge", **wanted):
    return [row[header] for row in rows if wanted.items() <= row.items()]


class Apart:
    """Workers that see only pickled copies, one for each task, and that work backwards."""

    def run(self, work, shared, tasks):
        for number, task in reversed(list(enumerate(tasks))):
            yield number, pickle.loads(pickle.dumps(work(*pickle.loads(pickle.dumps((shared, task))))))


def test_rows_are_the_formulas_and_totals_their_sums_on_any_workers():
    tables = book(
        tranche("Mapped", Pool="Mixed", Model="TLP", Index="IG", Side="Sell", Notional=3e6),
        tranche("Factor", Pool="Mixed", Model="IG implied factor", Side="Buy", Notional=1e7),
        tranche("Drawn", Pool="IG", Model="Drawn", Side="Sell", Notional=2e7),
        cds("Single", "G3", Side="Buy", Notional=1e7),
    )
    totals, rows, report = hedged(tables)
    market, skew, factor = map(from_run, ["TL_RUN_MARKET", "TL_BASE_CORRELATION", "TL_IMPLIED_FACTOR"])
    mapped = call("TL_BESPOKE_MODEL", skew, [["Mapping", "TLP"]])
    formulas = {
        "Mapped": (mezzanine("Mixed", ["Side", "Sell"], ["Notional", 3e6]), market, mapped),
        "Factor": (mezzanine("Mixed"), market, factor),
        "Drawn": (mezzanine("IG", ["Side", "Sell"], ["Notional", 2e7]), market, call("TL_SIMULATION", factor, 4000)),
        "Single": (call("TL_CDS", "G3", "5Y", 100), MARKET, factor),
    }
    for label, given in formulas.items():
        headers, *expected = call("TL_QUOTE_RISK", *given)
        for header, *values in zip(headers, *expected, strict=True):
            if header.startswith(("Hedge", "Sensitivity")):
                assert figures(rows, header, Trade=label, Index="IG") == pytest.approx(values, rel=1e-4, abs=1)
    for header in ("Sensitivity", "Hedge", "Hedge if all names move"):
        sums = [sum(figures(rows, header, Instrument=row["Instrument"])) for row in totals]
        assert len(sums) == 3 and figures(totals, header) == pytest.approx(sums)
    errors = figures(rows, "Hedge standard error", Trade="Drawn")
    assert figures(totals, "Hedge standard error") == pytest.approx(errors) and report.about["Seed"].isdigit()
    assert hedged(tables, Apart())[:2] == (totals, rows) and not report.problems


@pytest.mark.parametrize("levels", [{}, {"Index quotes": rows_of("Index|Maturity|Spread\nIG|5Y|80\nHY|5Y|330")}])
def test_index_tranches_and_indices_hedge_to_themselves_whatever_the_live_level(levels):
    totals, _, report = hedged(
        book(
            tranche("A", Pool="IG", Attach=0, Detach=0.05, Model="Skew", Notional=4e6, Side="Buy"),
            tranche("B", Pool="IG", Attach=0, Detach=0.05, Model=FACTOR, Notional=1e6, Side="Sell"),
            tranche("C", Pool="HY", Attach=0.15, Detach=0.25, Coupon=500, Model="Skew", Notional=5e6, Side="Sell"),
            swap("D", "IG", Notional=2e7, Side="Sell"),
            swap("E", "HY", Notional=7e6, Side="Buy"),
            **levels,
        )
    )
    assert figures(totals) == pytest.approx([3e6, 0, -2e7, 0, -5e6, 7e6], abs=1e3)
    assert figures(totals, "Trades") == [3] * 3 + [2] * 3 and report.about["Status"] == "Complete"
    assert sum("taken at the run's reference" in str(note) for note in report.notes) == 2


def test_adding_the_hedges_nets_to_nothing():
    trades = [tranche(model, Pool="Mixed", Model=model, Index="IG") for model in ("TLP", FACTOR)] + [cds("C", "G1")]
    before = hedged(book(*trades))[0]
    for row in before:
        terms = {"Notional": abs(row["Hedge"]), "Side": "Sell" if row["Hedge"] > 0 else "Buy", "Pool": "IG"}
        terms |= {"Coupon": row["Coupon (bp)"], "Maturity": row["Maturity"]}
        slice_ = tranche(row["Instrument"], Attach=row["Attach"], Detach=row["Detach"], Model="Skew")
        trades.append((swap("Index", "IG") if row["Instrument"] == "Index" else slice_) | terms)
    assert min(map(abs, figures(before))) > 1e5
    assert figures(hedged(book(*trades))[0]) == pytest.approx([0, 0, 0], abs=100)


def test_a_swap_counts_against_one_index_and_no_trade_drops_out_unsaid(tmp_path):
    tables = book(
        swap("Across", "IG", Pool="Mixed"),
        cds("Told", "Other", Index="HY"),
        cds("Stray", "Other"),
        tranche("Flat", Pool="IG"),
        tranche("Bad", Pool="Nowhere", Model="Skew"),
    )
    totals, rows, report = hedged(tables)
    assert figures(rows, "Index", Instrument="Index") == ["IG", "HY"]
    assert any("Across, and only the risk to IG" in str(note) for note in report.notes)
    assert figures(rows, Trade="Told") == [0, 0, 0] and figures(rows, "Hedge if all names move", Trade="Told")[-1] > 0
    stray, flat, bad = report.problems
    assert "holds any of its names" in stray and "was not fitted" in flat and "Nowhere" in bad
    assert figures(rows, "Error", Trade="Flat") == [flat]
    assert set(figures(totals, "Status")) == {"Incomplete: 3 of 5 trades are left out"}

    result = command("quote-risk", as_folder(tmp_path / "book", tables), "--out", tmp_path / "out.csv")
    assert result.exit_code == 3 and "3 of 5 trades are left out" in result.output
    assert [float(row["Hedge"]) for row in read_csv(tmp_path / "out.csv")] == pytest.approx(figures(totals))
    assert list(run_book("quote-risk", tables)["Quote hedges"]["Hedge"]) == figures(totals)
    assert figures(hedged(book(tranche("Flat", Pool="IG")))[0], "Status") == ["Incomplete: 1 of 1 trades are left out"]


def test_a_fit_is_worked_out_once_for_a_book(monkeypatch):
    (position,) = Positions(book_of(book(tranche("Any", Pool="IG", Model=FACTOR)))).read()
    kind, calls = type(host.fit_of(position.model)), []
    work = kind._moved_to
    monkeypatch.setattr(kind, "_moved_to", lambda *given: calls.append(given) or work(*given))
    hedged(book(*(tranche(f"T{k}", Pool="IG", Detach=k / 10, Model=FACTOR) for k in (1, 2, 3))), Apart())
    assert [is_wide for _, is_wide in calls] == [False, True]


def test_the_factor_is_each_indexs_and_a_row_of_that_name_comes_first():
    trades = [tranche(pool, Pool=pool, Model=FACTOR) for pool in NAMES]
    *values, unsaid = priced(book(*trades))[0]
    given = ((mezzanine(i), from_run("TL_RUN_MARKET", i), from_run("TL_IMPLIED_FACTOR", i)) for i in RUNS)
    assert values == pytest.approx([call("TL_PRICE", *each, "PV") for each in given])
    assert "whose Implied factor" in unsaid
    own = rows_of("Model|Kind|Correlation\nImplied factor|Gaussian|0.3")
    assert priced(book(trades[0], Models=own))[0] == pytest.approx(
        [call("TL_PRICE", mezzanine("IG"), MARKET, 0.3, "PV")]
    )


def test_misses_are_notes_and_warnings_in_a_book_of_one_index():
    run = rows_of("Attach|Detach|Upfront|Running\n0|0.05|0.3|100\n0.05|0.1|0.09|100\n0.1|1|0|100")
    keys = [["Pool", "IG"], ["Maturity", "5Y"]]
    more = {"Quotes": QUOTES, "IG": POOLS["IG"], "Index": keys, "Tranche quotes": run}
    totals, _, report = hedged(tables_of(tranche("T", Pool="IG", Model=FACTOR)) | more)
    assert any("Tranche 10-100%" in str(note) and "misses it" in str(note) for note in report.notes)
    assert figures(totals, "Warnings") == ["QUOTES MISSED in 1 trade"] * 3


def test_explain_runs_from_one_days_factor_to_the_next():
    run = rows_of("Tranche|Upfront|Coupon|Ref\n0-5%|31/32|100|73\n5-10%|9.75/10.25|100|")
    trade = tranche("T", Pool="IG", Model=FACTOR, **{"Trade date": VALUATION_DATE})
    later = book_of(book(trade, **{"IG run": run}), valuation_date=VALUATION_DATE.replace(day=23))
    (row,) = records(explain_book(later, earlier=book_of(book(trade))))["Explain"]
    days = ((MARKET, None), (call("TL_MARKET", "2026-03-23", RATE, QUOTES), run))
    markets, models = ([from_run(name, "IG", *day) for day in days] for name in ("TL_RUN_MARKET", "TL_IMPLIED_FACTOR"))
    handle = mezzanine("IG", ["Trade date", VALUATION_DATE])
    expected = dict(call("TL_EXPLAIN", handle, *markets, *models))
    before, after = (call("TL_PRICE", handle, *each, "Dirty PV") for each in zip(markets, models, strict=True))
    assert row["Total"] == pytest.approx(after - before + row["Cash"]) == expected["Total"]
    assert [row["Spreads"], row["Correlation P&L"]] == pytest.approx([expected["Spreads"], expected["Correlation"]])
    assert abs(row["Correlation P&L"]) > 100 and abs(row["Unexplained"]) < 1
