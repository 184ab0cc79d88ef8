"""Books of several indices, and the run of a whole book, against the formulas."""

from datetime import timedelta

import pytest

from support.books import as_folder, book_of, command, priced, read_csv, records, tables_of, tranche
from support.quote_tables import rows_of
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.desk import compute_hedges
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.sample import RATE, VALUATION_DATE
from tranchelet_addin.books.skews import imply_base_correlation, price_run

NAMES = {"IG": [f"G{k}" for k in range(12)], "HY": [f"H{k}" for k in range(10)]}
NAMES["Mixed"] = NAMES["IG"][:6] + NAMES["HY"][:4]
POOLS = {key: [["Name"], *([name] for name in names)] for key, names in NAMES.items()}
QUOTES = [["Name", "Recovery", "5Y"], *([name, 0.4, 40 + 5 * k] for k, name in enumerate(NAMES["IG"]))]
QUOTES += [[name, 0.4, 200 + 20 * k] for k, name in enumerate(NAMES["HY"])]
RUNS = {
    "IG": rows_of("Tranche|Upfront|Coupon|Ref\n0-5%|30/31|100|70\n5-10%|9/9.5|100|\n10-100%|-3.7/-3.6|100|"),
    "HY": rows_of("Tranche|Price|Coupon|Ref\n0-15%|60/61|500|108.5\n15-25%|100/100.5|500|"),
}
TERMS = {"IG": [["Index coupon", 100], ["Mapping", "TLP"]], "HY": [["Index coupon", 500], ["Mapping", "TLP"]]}
INDICES = rows_of("Index|Pool|Index coupon|Tranche quotes\nIG|IG|100|IG run\nHY||500|HY run")
LEVELS = rows_of("Index|Maturity|Spread\nIG|5Y|75\nHY|2031-06-20|310")
MARKET = call("TL_MARKET", VALUATION_DATE, RATE, QUOTES)


def book(*trades, **more):
    tables = {"Quotes": QUOTES, **POOLS, "Indices": INDICES, "IG run": RUNS["IG"], "HY run": RUNS["HY"]}
    return tables_of(*trades or [tranche("Any")]) | tables | {"Index": [["Maturity", "5Y"], ["Mapping", "TLP"]]} | more


def given(index, market=MARKET):
    return POOLS[index], market, RUNS[index], "5Y", TERMS[index]


def by_formula(pool, market, model):
    return call("TL_PRICE", call("TL_TRANCHE", POOLS[pool], 0.03, 0.1, "5Y", 100), market, model, "PV")


def assert_is_the_run(rows, index):
    headers, *expected = call("TL_RUN", *given(index))
    for row, own in zip([row for row in rows if row["Index"] == index], expected, strict=True):
        assert [row[key] for key in headers[:-1]] == pytest.approx([None if x == "" else x for x in own[:-1]], abs=1e-7)


def test_the_run_of_a_book_is_each_indexs(tmp_path):
    report = price_run(book_of(book()))
    for index in RUNS:
        assert_is_the_run(records(report)["Run"], index)
    result = command("run", as_folder(tmp_path / "book", book()), "--out", tmp_path / "run.csv")
    deltas = [row["Delta"] for row in records(report)["Run"]]
    assert result.exit_code == 0 and f"{deltas[0]:.2f}" in result.output
    assert [float(row["Delta"]) for row in read_csv(tmp_path / "run.csv")] == pytest.approx(deltas)


def test_indices_may_share_a_table():
    shared = rows_of(
        "Index|Tranche|Upfront|Price|Coupon|Ref spread|Ref price\nIG|0-5%|30/31||100|70\nhy|0-15%||60/61|500||108.5\n"
        "IG|5-10%|9/9.5||100\nIG|10-100%|-3.7/-3.6||100\nHY|15-25%||100/100.5|500"
    )
    tables = book(**{"Indices": [row[:3] for row in INDICES], "Tranche quotes": shared})
    for index in RUNS:
        assert_is_the_run(records(price_run(book_of(tables)))["Run"], index)
    rows = records(imply_base_correlation(book_of(tables)))["Base correlation"]
    assert [row["Index"] for row in rows] == ["IG"] * 3 + ["HY"] * 2
    assert [rows[k]["Model upfront"] for k in (0, 3)] == pytest.approx([0.305, 0.395], abs=1e-8)

    shared[1][0] = "EM"
    assert "EM is not in Indices" in price_run(book_of(tables)).problems[0]


def test_with_no_index_quotes_a_trade_on_a_skew_is_priced_at_its_reference():
    trades = (tranche(pool, Pool=pool, Model="Skew") for pool in RUNS)
    values, notes = priced(book(*trades, tranche("Flat", Pool="IG")))
    expected = [by_formula(i, call("TL_RUN_MARKET", *given(i)), call("TL_BASE_CORRELATION", *given(i))) for i in RUNS]
    assert values == pytest.approx([*expected, by_formula("IG", MARKET, 0.3)])
    assert sum("Trades on the skew are priced there too" in note for note in notes) == 2


def test_a_bespoke_maps_to_the_index_that_it_names_with_each_name_on_its_own_indexs_curves():
    models = rows_of("Model|Kind|Index|Mapping\nTo HY|Bespoke|HY|TLP")
    tables = book(
        tranche("By column", Pool="Mixed", Model="Skew", Index="IG"),
        tranche("By name", Pool="Mixed", Model="IG"),
        tranche("Other", Pool="Mixed", Model="Skew", Index="HY"),
        tranche("By model", Pool="Mixed", Model="To HY"),
        tranche("Unsaid", Pool="Mixed", Model="Skew"),
        tranche("Both", Pool="Mixed", Model="HY", Index="IG"),
        tranche("Misspelt", Pool="Mixed", Model="Skew", Index="IGG"),
        **{"Index quotes": LEVELS, "Models": models},
    )
    market = MARKET
    for index, *level in LEVELS[1:]:
        market = call("TL_INDEX_MARKET", POOLS[index], market, [LEVELS[0][1:], level])
    on_ig, on_hy = (by_formula("Mixed", market, call("TL_BASE_CORRELATION", *given(i, market))) for i in RUNS)
    (*values, unsaid, both, misspelt), notes = priced(tables)
    assert values == pytest.approx([on_ig, on_ig, on_hy, on_hy]) and abs(on_ig / on_hy - 1) > 0.01
    assert "whose Skew" in unsaid and "the Model is HY's" in both and "The nearest is IG" in misspelt
    assert any("Trades are priced at the Index quotes" in note for note in notes)

    tables["Trades"] = tables["Trades"][:2]
    hedges = records(compute_hedges(book_of(tables)))
    assert [row["Name"] for row in hedges["Hedge ticket"]] == NAMES["Mixed"]


def test_two_series_of_one_index_keep_their_own_levels_and_maturities():
    indices = rows_of("Index|Pool\nCDX IG 45|IG\nCDX IG 46|IG")
    levels = rows_of("Index|Tenor|Spread\nCDX IG 45|5Y|60\nCDX IG 46|5Y|75")
    swaps = [
        {"Trade": name, "Product": "Index", "Pool": "IG", "Maturity": name, "Coupon": level, "Index": name}
        for name, _, level in levels[1:]
    ]
    (*values, unsaid), _ = priced(
        book(*swaps, tranche("Unsaid", Pool="IG"), Indices=indices, **{"Index quotes": levels})
    )
    assert values == pytest.approx([0, 0], abs=1e-3) and "is in both CDX IG 45 and CDX IG 46" in unsaid


def test_a_bad_run_fails_only_its_own_index():
    broken = [RUNS["HY"][0], ["0-15%", "6O/61", 500, 108.5], RUNS["HY"][2]]
    tables = book(*(tranche(pool, Pool=pool, Model="Skew") for pool in RUNS), **{"HY run": broken})
    (good, bad), report = priced(tables)[0], price_run(book_of(tables))
    assert isinstance(good, float) and "HY run row 2" in bad
    assert_is_the_run(records(report)["Run"], "IG")
    assert len(report.problems) == 1 and report.about["Status"].startswith("Incomplete")


def test_a_book_of_one_index_reads_as_before_beside_things_called_index():
    plain = tables_of(tranche("Mezzanine"))
    remarked = tables_of(tranche("Mezzanine", Index="CDX"), Indices=rows_of("Index|Close\nSPX|6000"))
    values, notes = priced(remarked)
    assert values == priced(plain)[0] and len(notes) == 2


def two_index_book(**more):
    terms = {"Maturity": "2031-06-20", "Trade date": "2026-01-05"}
    held = [("IG", "IG"), ("HY", "HY"), ("Mixed", "IG"), ("Mixed", "HY")]
    trades = (tranche(f"{pool} on {index}", Pool=pool, Model=index, **terms) for pool, index in held)
    return book(*trades, **{"Index quotes": LEVELS} | more)


@pytest.mark.parametrize(
    ("change", "cause", "moved"),
    [
        ({"HY run": [RUNS["HY"][0], ["0-15%", "58/59", 500, 108.5], RUNS["HY"][2]]}, "Correlation P&L", [0, 1, 0, 1]),
        ({"Index quotes": [*LEVELS[:2], ["HY", "2031-06-20", 330]]}, "Spreads", [0, 1, 1, 1]),
    ],
)
def test_one_indexs_move_is_one_cause_and_reaches_only_the_trades_that_hold_or_follow_it(change, cause, moved):
    earlier, later = two_index_book(), two_index_book(**change)
    rows = records(explain_book(book_of(later), earlier=book_of(earlier)))["Explain"]
    changes = [after - before for before, after in zip(priced(earlier)[0], priced(later)[0], strict=True)]
    assert [abs(each) > 1 for each in changes] == moved
    for header in (cause, "Total"):
        assert [row[header] for row in rows] == pytest.approx(changes, abs=0.01)


def test_several_indices_pnl_is_the_change_in_their_prices_plus_cash_over_a_coupon_and_a_default():
    market = [["Valuation date", VALUATION_DATE + timedelta(95)], ["Rate", RATE + 0.001]]
    run = [RUNS["HY"][0], ["0-15%", "66/67", 500, 108.5], RUNS["HY"][2]]
    defaults = [["Name", "Realised recovery"], ["H1", 0.3]]
    books = two_index_book(), two_index_book(Market=market, Defaults=defaults, **{"HY run": run})
    rows = records(explain_book(book_of(books[1]), earlier=book_of(books[0])))["Explain"]
    causes = ("Theta", "Defaults", "Rates", "Recoveries", "Spreads", "Correlation P&L")
    for row, before, after in zip(rows, *(records(price_book(book_of(each)))["Prices"] for each in books), strict=True):
        assert row["Total"] == pytest.approx(after["Dirty PV"] - before["Dirty PV"] + row["Cash"], abs=0.01)
        assert sum(row[cause] for cause in causes) == pytest.approx(row["Total"], abs=0.01)
    assert rows[0]["Defaults"] == 0 and rows[0]["Cash"] == pytest.approx(-1e7 * 0.01 * 94 / 360)
    assert all(row["Cash"] > 5e6 for row in rows[1:])  # 7% of each pool is lost, which is 4/7 of the tranche
