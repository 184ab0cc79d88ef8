"""The desk's workbooks as a new user fills them, in LibreOffice. Each number is compared with the library's."""

import re
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import pytest

import tranchelet as tl
from support.own_data import DATED, DAY, as_column, cleared, market_of, names_in, own_quotes, serial
from support.templates import content, laid_out

PASS, TODAY = "All checks pass", DAY + timedelta(2)
STRIKES, SKEW = (0, 0.05, 0.1, 0.2), {0.05: 0.2, 0.1: 0.3, 0.2: 0.45}


def close(value):
    return pytest.approx(value, rel=1e-6)


class User:
    def __init__(self, office, stem):
        self.layout, self.book = laid_out(stem), office.open(content(stem), calculated=False)

    def paste(self, edits):
        """Returns row 3. A column is given as a list."""
        placed = {
            str(self.layout.area(key)) if "[" in key else key: [[cell] for cell in rows] if "[" in key else rows
            for key, rows in edits.items()
        }
        assert self.book.paste(placed) == [], "a table has no room to spill"
        return self.book.read("Quotes!A3")

    def start(self, edits):
        """Clear the samples, and then paste."""
        self.book.paste(cleared(self.book, self.layout.book.samples), calculated=False)
        return self.paste(edits)

    def __getitem__(self, name):
        return self.book.read(name)

    def column(self, table, header):
        headers, *rows = self[table]
        return [row[headers.index(header)] for row in rows if row[0] != ""]

    def summary(self):
        return {row[at]: row[at + 1] for row in self["Summary!"] for at in (0, 3)}


@pytest.fixture
def opened(office):
    users = []
    yield lambda stem: users.append(User(office, stem)) or users[-1]
    for user in users:
        user.book.close()


def run_of(market, pool, model, layers):
    """What a dealer on a known model would send."""
    prices = {pair: tl.price(tl.Tranche(pool, *pair, "5Y", 0.01), market, model) for pair in layers}
    rows = ([100 * each.upfront, f"{100 * low:g}-{100 * high:g}%", 100] for (low, high), each in prices.items())
    return [["Upfront (%)", "Tranche", "Coupon (bp)"], *rows]


def test_a_basket_from_600_names_with_a_bad_quote_market_options_a_default_and_the_days_pnl(opened):
    user, quotes, earlier = opened("baskets"), own_quotes(600), own_quotes(600, scale=0.9)
    names, market = names_in(quotes)[-8:], market_of(quotes, recovery=0.25)
    pasted = [*(row[:5] for row in quotes), ["ACME", 1000, 100, 100, 100]]
    edits = {"quotes": pasted, "basket": as_column(names), "option_default_recovery": 0.25}
    line = user.start(DATED | edits)
    assert re.search(r"First cause: Quotes row 602 \(ACME\), 5Y: .*negative hazard", line)
    assert user["Summary!A3"] == user["Hedges!A3"] == line

    before = DAY - timedelta(4)
    edits = {"option_bad_names": "Set aside", "basket_rank": 2, "solve_target": 0.01}
    edits |= {"defaulted[Name]": [names[0]], "defaulted[Realised recovery]": [0.1]}
    edits |= {f"defaulted[{header} date]": [serial(DAY)] for header in ("Event", "Auction")}
    edits |= {"earlier_quotes": (earlier := [earlier[0], *earlier[-8:]]), "earlier_date": serial(before)}
    assert user.paste(edits | {"earlier_correlation": 0.25}) == f"{PASS}. 1 note: see Notes"
    name, *figures = user["quotes_read"][-1]
    assert (name, figures) == (names[-1], close([0.25, *quotes[-1][1:5]]))
    assert len(user["contracts"]) == 601 and user.column("ranks", "Rank") == list(range(2, 9))

    second = tl.NthToDefault(tl.Pool(names), 2, "2012-06-20", 0.01, side="Sell")
    pnl, shown = (
        tl.explain(second, market_of(earlier, before), market, 0.25, 0.3, defaults={names[0]: 0.1}),
        user["pnl"],
    )
    assert user["total_pnl"] == close(pnl.total)
    assert [dict(shown)[cause] for cause in ("Defaults", "Correlation")] == close([pnl.defaults, pnl.correlation])
    seasoned, summary = replace(second, pool=tl.Pool(names, defaults={names[0]: 0.1})), user.summary()
    assert summary["PV"] == close(tl.price(seasoned, market, tl.Gaussian(0.3)).pv)
    assert [summary[key] for key in ("Valuation date", "Defaulted", "Data")] == [serial(DAY), 1, "Pasted names"]
    assert any("ACME" in str(label) for label in summary)
    solved = replace(seasoned, coupon=user["solved_coupon"] / 1e4)
    assert tl.price(solved, market, tl.Gaussian(0.3)).upfront == close(0.01)


def test_tranches_from_100_names_over_the_samples_to_the_top_tranche_and_a_scenario_that_cannot_be(opened):
    user, quotes = opened("tranches"), own_quotes(100)
    index, markets = (
        names_in(quotes)[:30],
        (market_of(own_quotes(100, 0.9), DAY + timedelta(1)), market_of(quotes, TODAY)),
    )
    user.book.paste({"quotes": quotes, "bespoke_pool": as_column(index)}, calculated=False)
    user.book.recalculate()
    assert (line := user["Bespoke!A3"]).startswith("Failing checks") and "mixed with samples" in line
    assert "Quotes has 25 sample rows and the sample's column 10Y" in line
    assert "Pool has 10 sample rows and the sample's column Notional (MM)" in line

    # The bespoke is the index's own mezzanine, so the run says what it is worth and how it is hedged.
    pool, layers = tl.Pool(index), list(pairwise((*STRIKES, 1)))
    skews = tl.BaseCorrelation({strike: value - 0.02 for strike, value in SKEW.items()}), tl.BaseCorrelation(SKEW)
    earlier_run, run = (run_of(market, pool, skew, layers) for market, skew in zip(markets, skews, strict=True))
    edits = DATED | {"valuation_date": serial(TODAY), "index_pool": as_column(index), "tranche_quotes": run}
    edits |= {"earlier_date": serial(DAY) + 1, "earlier_quotes": own_quotes(100, 0.9), "earlier_run": earlier_run}
    edits |= {"attach": 0.05, "detach": 0.1, "tranchelet_width": 0.05, "solve_target": 100}
    edits |= {"spread_shifts[Shift]": [0, 10, None], "correlation_shifts[Shift]": [0, None, None]}
    assert user.start(edits).startswith(PASS)
    assert [[cell for cell in row if cell != ""] for row in user["quotes"] if any(row)] == quotes
    assert user.column("skew_points", "Correlation") == close(list(SKEW.values()))
    assert [user["upfront"], user["top_upfront"]] == close([run[2][0] / 100, run[4][0] / 100])
    deltas = zip(user.column("run_read", "Delta"), layers, strict=True)
    assert sum(delta * (high - low) for delta, (low, high) in deltas) == pytest.approx(1, abs=0.02)
    hedges = dict(zip(*(user.column("quote_hedges", header) for header in ("Instrument", "Hedge")), strict=True))
    assert hedges.pop("Tranche 5-10%") == pytest.approx(-1e7, rel=1e-3) and max(map(abs, hedges.values())) < 1e4
    solved = tl.Tranche(pool, user["solved_attach"], user["solved_detach"], "5Y")
    assert tl.price(solved, markets[1], skews[1]).par_spread == pytest.approx(0.01, rel=1e-4)
    trade = tl.Tranche(pool, 0.05, 0.1, "5Y", 0.01, side="Sell")
    then, now = (tl.price(trade, market, skew).dirty_pv for market, skew in zip(markets, skews, strict=True))
    assert user["total_pnl"] == pytest.approx(now - then, rel=1e-5)

    # Only recoveries that fall with the factor give a loss above 60%.
    edits = {"solve_target": None, "explain_on": False, "shift_unit": "bp", "spread_shifts[Shift]": [-20, 5]}
    edits |= {"defaulted[Name]": ["TK0"], "defaulted[Realised recovery]": [0.4]}
    line = user.paste(edits | {"stochastic_recovery": True, "attach": 0.6, "detach": 1})
    assert re.match(r"Failing checks: 1\. \d notes: see Notes\. First cause: Scenarios: #NOT PRICED.*TK\d+", line)
    impossible, possible = (row[1] for row in user["scenario_grid"][1:])
    assert impossible == "Not priced" and possible < 0
    summary = user.summary()
    assert summary["Recovery"] == "Stochastic" and summary["Defaulted"] == 1 and summary["Expected loss"] > 1e-5
    assert len(user.column("ticket", "Name")) == 29


def test_a_cdo_squared_on_long_pools_with_its_risk_and_on_the_implied_factor(opened):
    user, quotes = opened("cdo-squared"), own_quotes(30)
    names, market = names_in(quotes), market_of(quotes)
    members = {"North": names[:20], "South": names[10:]}
    edits = DATED | {"quotes": quotes, "pools": [["Name", "Pool"], *([n, p] for p in members for n in members[p])]}
    inner = {"Pool": list(members), "Attach": [0.05] * 2, "Detach": [0.15] * 2}
    edits |= {f"inner[{header}]": [*cells, None, None, None] for header, cells in inner.items()}
    edits |= {"defaulted[Name]": ["TK15"], "defaulted[Realised recovery]": [0.3], "paths": 4000}
    edits |= {"by_model[Use]": [at in (0, 7) for at in range(16)], "model_name": "Stochastic recovery"}
    assert user.start(edits) == PASS
    assert user["overlap"][1:] == [["North", 1, 0.5], ["South", 0.5, 1]]
    tranches = [tl.InnerTranche(tl.Pool(each, defaults={"TK15": 0.3}), 0.05, 0.15) for each in members.values()]
    trade = tl.CDOSquared(tranches, 0.4, 0.6, "5Y", 0.01, side="Sell")
    model = tl.Simulation(tl.StochasticRecovery(0.3), 4000, seed=1)
    assert user.summary()["PV"] == close(tl.price(trade, market, model).pv)
    assert len(user.column("name_risk", "CS01")) == 29
    assert sum(user.column("name_risk", "CS01")) == close(user.summary()["CS01, per bp"])
    assert [bool(spread) for spread in user.column("by_model", "Par spread (bp)")[:8]] == [True] + [False] * 7

    # A run from one flat correlation has the Gaussian's own factor.
    run = run_of(market, tl.Pool(names), tl.Gaussian(0.3), pairwise(STRIKES))
    edits = {"tranche_quotes": run, "model_name": "Implied factor", "defaulted[Name]": [None], "risk_on": False}
    assert user.paste(edits | {"defaulted[Realised recovery]": [None]}) == PASS
    gaussian, summary = user.column("by_model", "Par spread (bp)")[0], user.summary()
    assert summary["Model"] == "Implied factor" and summary["CS01, per bp"] == "Off"
    assert summary["Par spread (bp)"] == pytest.approx(gaussian, abs=6 * summary["Standard error (bp)"])
    assert user.column("on_factor", "Par spread (bp)")[2] == close(summary["Par spread (bp)"])


def test_a_book_with_a_row_that_cannot_be_priced(opened):
    user, quotes = opened("book"), own_quotes(10)
    trades = [["Maturity", "Product", "Name", "Trade"], ["5Y", "CDS", "TK1", "Good"], ["5Y", "CDS", "TK99", "Bad"]]
    line = user.start({"valuation_date": serial(DAY), "quotes_table": quotes, "trades_table": trades})
    assert line.startswith("Failing checks: 1. First cause: Trades row 8 (Bad), Name TK99: the market has no curve")
    assert user.paste({"Trades!C8": "TK9", "Quotes!G6:G7": [["Foo"], [3]]}) == f"{PASS}. 1 note: see Notes"
    assert "'Foo'" in user["book_check"][1][1]
