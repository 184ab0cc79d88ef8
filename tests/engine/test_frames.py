"""DataFrames out, against the results' own fields; and in, against the same input as lists."""

import pickle
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import tranchelet as tl
from tranchelet import DiscountCurve, Market, Pool, Quotes, TrancheletError, to_frame

TODAY, NAMES, TENORS = date(2026, 3, 20), ["A", "B", "C"], ["1Y", "3Y", "5Y"]
SPREADS = [[0.004, 0.006, 0.008], [0.01, None, 0.015], [0.02, 0.025, 0.03]]
QUOTES = Quotes(NAMES, TENORS, SPREADS, recoveries=[0.4, 0.3, 0.25])
MARKET, TRADE = Market.bootstrap(TODAY, 0.03, QUOTES), tl.Tranche(NAMES, 0.1, 0.3, "5Y", 0.01)
WIDE = pd.DataFrame(SPREADS, NAMES, TENORS).assign(Recovery=[0.4, 0.3, 0.25])
LONG = WIDE.rename_axis("Name").reset_index().melt(["Name", "Recovery"], var_name="Tenor", value_name="Spread")


def test_risk_by_name_is_not_confused_by_as_many_tenors_as_names():
    risk = tl.name_risk(TRADE, MARKET, 0.3)
    frame = to_frame(risk)
    assert list(frame.index) == NAMES
    assert frame["cs01"].tolist() == risk.cs01.tolist()
    assert frame.filter(like="cs01_by_tenor").to_numpy().tolist() == risk.cs01_by_tenor.tolist()
    assert frame.loc["A", "cs01_by_tenor 5Y"] == risk.cs01_by_tenor[0, 2]
    assert "tenors" not in frame
    assert set(frame["method"]) == {risk.method}


def test_lists_mappings_and_nested_records():
    prices = tl.price_all([TRADE, tl.CDS("A", "3Y")], MARKET, 0.3)
    assert to_frame(prices)["pv"].tolist() == [each.pv for each in prices]
    assert to_frame(dict(zip("xy", prices, strict=True))).loc["y", "maturity"] == pd.Timestamp(prices[1].maturity)
    ticket = tl.hedge_ticket([TRADE], MARKET, 0.3)
    assert to_frame(ticket)["notional"].to_dict() == {hedge.name: hedge.notional for hedge in ticket.hedges}
    losses = to_frame(tl.loss_distribution(NAMES, MARKET, 0.3, "5Y"))
    expected = np.mean([(1 - MARKET.recovery(name)) * (1 - MARKET.survival(name, "5Y")) for name in NAMES])
    assert losses["losses"] @ losses["probabilities"] == pytest.approx(expected)
    assert to_frame(MARKET).loc["B", "hazard"].tolist() == [point.hazard for point in MARKET.curve("B")]
    risk = tl.trade_risk(TRADE, MARKET, 0.3)
    assert to_frame(risk).loc[0, "correlation_by_point Correlation"] == risk.correlation_sensitivity
    by_model = to_frame({rho: tl.name_risk(TRADE, MARKET, rho) for rho in (0.1, 0.3)})
    assert by_model.loc[(0.3, "B"), "delta"] == tl.name_risk(TRADE, MARKET, 0.3).delta[1]
    assert to_frame(()).empty


def test_a_scenario_grid_has_its_shifts_and_its_warnings():
    grid = pickle.loads(pickle.dumps(tl.scenario_grid(TRADE, MARKET, 0.3, [0, 0.001], [0, 0.1])))
    moved = tl.price(TRADE, MARKET, 0.4).pv - tl.price(TRADE, MARKET, 0.3).pv
    assert to_frame(grid).loc[0.0, 0.1] == pytest.approx(moved)
    steep = tl.BaseCorrelation({0.29: 0.0, 0.3: 0.99})
    warned = tl.scenario_grid(tl.Tranche(NAMES, 0.29, 0.3, "5Y"), MARKET, steep, [0, 0.001])
    assert to_frame(warned)["method"].str.contains("ARBITRAGE").all()
    assert to_frame(warned[:1])["warnings"].str.contains("ARBITRAGE").all()


def test_a_new_kind_of_result_needs_no_code():
    class Row(NamedTuple):
        trade: tl.Trade
        when: tl.Tenor
        size: float

    @dataclass
    class Result:
        rows: tuple
        others: tuple
        warnings: tuple

    frame = to_frame(Result((Row(TRADE, tl.Tenor(60), 1.0),) * 2, (1, 2, 3), ("ONE", "TWO")))
    assert frame.iloc[1].to_dict() == {"trade": TRADE.title, "when": "5Y", "size": 1.0, "warnings": "ONE; TWO"}
    assert frame.attrs == {"others": (1, 2, 3)}


@pytest.mark.parametrize(
    "make",
    [
        lambda: WIDE,
        lambda: to_frame(QUOTES),
        lambda: WIDE.rename_axis("Ticker").reset_index().iloc[::-1, ::-1],
        lambda: WIDE.convert_dtypes(),
        lambda: WIDE.astype("float32"),
        lambda: WIDE.astype(object).where(WIDE.notna(), pd.NA),
        lambda: (1e4 * WIDE[TENORS]).add_suffix(" (bp)").assign(recovery=WIDE["Recovery"]),
        lambda: WIDE.rename(columns={each: pd.Timestamp(tl.standard_maturity(TODAY, each)) for each in TENORS}),
        lambda: LONG.astype({"Name": "category", "Tenor": "category"}).dropna(),
        lambda: LONG.set_index(["Name", "Tenor"]),
        lambda: LONG.pivot(index=["Name", "Recovery"], columns="Tenor", values=["Spread"]),
        lambda: Quotes(NAMES, TENORS, WIDE[TENORS].iloc[::-1, ::-1], recoveries=WIDE["Recovery"].sort_values()),
        lambda: Quotes(WIDE[TENORS], recoveries=WIDE["Recovery"].sort_values()),
    ],
)
def test_quotes_in_any_layout_give_the_same_curves(make):
    market = Market.bootstrap(TODAY, 0.03, make())
    for name in NAMES:
        assert market.recovery(name) == MARKET.recovery(name)
        assert market.survival(name, "4Y") == pytest.approx(MARKET.survival(name, "4Y"), abs=1e-14)


def test_inputs_go_out_and_come_back():
    quotes = Quotes(
        NAMES,
        ["5Y"],
        [0.01, None, None],
        recoveries=0.4,
        upfronts=[None, 0.2, None],
        coupons=0.05,
        hazards=[None, None, 0.1],
        sectors="xyx",
    )
    assert to_frame(Quotes(to_frame(quotes))).equals(to_frame(quotes))
    pool = Pool(NAMES, [1, 2, 3], {"B": 0.2}, {"C": 0.5})
    assert Pool(to_frame(pool)) == pool
    skew = tl.BaseCorrelation([(0.03, 0.2, date(2031, 6, 20)), (0.07, 0.3, date(2031, 6, 20))])
    assert tl.BaseCorrelation(to_frame(skew)) == skew
    matrix = tl.MatrixCopula(NAMES, [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
    assert tl.MatrixCopula(to_frame(matrix).iloc[:, ::-1]) == matrix == tl.MatrixCopula(NAMES, to_frame(matrix)[::-1])
    curve = DiscountCurve.from_zero_rates(TODAY, {"1Y": 0.03, "5Y": 0.04})
    back = Market.bootstrap(TODAY, to_frame(curve), QUOTES).discount
    assert back.discount_factor("7Y") == pytest.approx(curve.discount_factor("7Y"), abs=1e-14)


def test_series_and_frames_for_pools_rates_and_tranche_quotes():
    sizes = pd.Series([3, 2, 1], NAMES[::-1])
    assert Pool(NAMES, sizes) == Pool(sizes.sort_index()) == Pool(NAMES, [1, 2, 3])
    assert Pool(WIDE) == Pool(WIDE.index) == Pool(pd.Series(NAMES, [7, 3, 5])) == Pool(NAMES)
    assert Pool(NAMES, defaults=pd.Series([None, 0.2], ["A", "B"])).defaults == (("B", 0.2),)
    rates = pd.Series([3, 4], ["1Y", "5Y"], name="Zero rate (%)")
    assert DiscountCurve.from_zero_rates(TODAY, rates) == DiscountCurve.from_zero_rates(TODAY, {"1Y": 0.03, "5Y": 0.04})
    upfront = tl.price(tl.Tranche(NAMES, 0, 0.1, "5Y", 0.05), MARKET, 0.3).upfront
    quotes = pd.DataFrame({"Running (bp)": [500], "Upfront": upfront, "Detach": 0.1, "Attach": 0, "Maturity": pd.NaT})
    assert tl.imply_base_correlation(WIDE, MARKET, quotes, "5Y").points[0].correlation == pytest.approx(0.3)
    assert to_frame(tl.tranche_run(WIDE, MARKET, quotes, "5Y"))["base_correlation"].tolist() == pytest.approx([0.3])
    assert tl.skew_of_model(WIDE, MARKET, 0.2, quotes, "5Y").points[0].correlation == pytest.approx(0.2)
    skew = tl.imply_base_correlation(WIDE, MARKET, quotes, "5Y")
    hedges = to_frame(tl.quote_risk(tl.Tranche(NAMES, 0, 0.1, "5Y", 0.05), MARKET, skew))
    assert hedges["hedge"].tolist() == pytest.approx([1e7, 0], abs=1e4)
    assert to_frame(tl.imply_factor(WIDE, MARKET, quotes, "5Y"))["probability"].sum() == pytest.approx(1)
    assert tl.BaseCorrelation(pd.Series({0.03: 0.2, 0.07: 0.3})) == tl.BaseCorrelation({0.03: 0.2, 0.07: 0.3})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Quotes(1e4 * WIDE[TENORS], recoveries=0.4), r"head the column '1Y \(bp\)'"),
        (lambda: Quotes(NAMES, TENORS, 1e4 * WIDE[TENORS], recoveries=0.4), "figures here are decimals"),
        (lambda: Quotes(WIDE.assign(Recovry=0.4)), "nearest is 'recovery'"),
        (lambda: Quotes(WIDE, recoveries=0.4), "Keep one"),
        (lambda: Quotes(WIDE.reset_index(drop=True)), "no names"),
        (lambda: Quotes(pd.concat([LONG, LONG])), "more than once"),
        (lambda: Quotes(WIDE[TENORS], recoveries=WIDE["Recovery"][:2]), "lacks C"),
        (lambda: Quotes(NAMES, ["7Y"], WIDE[["5Y"]], recoveries=0.4), "no column for 7Y"),
        (lambda: Pool(NAMES, pd.Series([3, 1, 2]).sort_values()), "out of order"),
        (lambda: Pool(pd.Series([1, None, 2], NAMES)), r"Pool \(B\), Notional"),
        (lambda: Pool(WIDE.assign(Size=2)), "'size' would not be read"),
        (
            lambda: DiscountCurve.from_zero_rates(TODAY, pd.Series({"1Y": 0.97}, name="Discount factor")),
            "not 'zero_rate'",
        ),
        (lambda: Market.bootstrap(TODAY, pd.Series({"1Y": 0.03}), QUOTES), "has no name"),
        (lambda: tl.MatrixCopula(pd.DataFrame(np.eye(2), ["A", "B"], ["A", "C"])), "both a row and a column"),
        (lambda: tl.BaseCorrelation(pd.DataFrame({"detach": [0.03], "correlation": np.nan})), "row 1, correlation"),
        (lambda: to_frame("text"), "is no table"),
    ],
)
def test_what_could_be_misread_is_refused(make, message):
    with pytest.raises(TrancheletError, match=message):
        make()
