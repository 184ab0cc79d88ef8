"""Section 2.7: the iTraxx skew, and Marshall-Olkin fitted to it."""

from tranchelet_workbooks.figures import thesis_skew as paper
from tranchelet_workbooks.figures.thesis_shocks import FIT_STARTS, FITTED_SKEW
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import PERCENT, Backing, alike, market_of, shock_model

_HEADERS = ("Attach", "Detach", "Upfront", "Running (bp)")
_FITS = {"two": 2, "three": 3}


def skew(sheet: Sheet, backing: Backing) -> None:
    sheet.fields("Section 2.7: iTraxx", Field("index_spread", "Index spread (bp)", paper.INDEX_SPREAD))
    sheet.note("The thesis gives no pool or rates. We assume 125 equal names, with the terms on Market.")
    hazard = "=index_spread/10000/(1-recovery)"
    backing.pool("itraxx", "Section 2.7: names", alike(paper.itraxx_market().names, hazard))
    handles = [Field("index_market", "125 names", market_of("itraxx"))]
    figures = []
    for side in paper.SIDES:
        quotes = paper.itraxx_quotes(side)
        rows = [[quote.attach, quote.detach, quote.upfront, round(1e4 * quote.running, 6)] for quote in quotes]
        sheet.inputs(side, side.title(), [list(_HEADERS), *map(list, rows)])
        implied = f"TL_BASE_CORRELATION(itraxx, index_market, {side}, horizon, terms)"
        backing.spill(f"{side}_skew", f"Section 2.7: the {side}'s skew", f"=TL_SHOW({implied})")
        for row, (quote, target) in enumerate(zip(quotes, paper.base_targets(side), strict=True), 1):
            label, ours = f"{side.title()}, 0-{quote.detach:.0%}", f"=INDEX({side}_skew[Correlation], {row})"
            figures.append(Row(label, target, ours))
    compare(sheet, "skew_figures", "Base correlations", figures, PERCENT)
    compare(sheet, "compound_figures", "Compound correlations, the lower where there are two", _compound(), PERCENT)
    backing.market.beside()
    for word, size in _FITS.items():
        start = [["Driver", "Intensity", "Loading"], *FIT_STARTS[:size]]
        title = f"Section 2.7: start of the fit, {word} drivers"
        backing.market.inputs(
            f"{word}_start", title, list(map(list, start)), formats={"Intensity": PERCENT, "Loading": "0.00"}
        )
        fit = f"=TL_FIT_SHOCKS_TO_TRANCHES(itraxx, index_market, {shock_model(f'{word}_start')}, bid, horizon, terms)"
        handles.append(Field(f"{word}_fit", f"Fit of {word} drivers", fit))
        implied = f"TL_MODEL_SKEW(itraxx, index_market, {word}_fit, bid, horizon, terms)"
        backing.spill(f"{word}_skew", f"Section 2.7: skew of {word} drivers", f"=TL_SHOW({implied})")
    backing.handles.fields("Section 2.7", *handles)
    backing.spill("fitted", "Section 2.7: three drivers, fitted", "=TL_SHOW(three_fit)", {"Intensity": "0.000%"})
    skews = {"Bid": "bid", "Offer": "offer", "Two drivers": "two", "Three drivers": "three"}
    columns = {label: Column(f"={name}_skew[Correlation]", PERCENT) for label, name in skews.items()}
    sheet.beside()
    sheet.table("skews", "Marshall-Olkin fitted to the bid", {"Detach": "=bid_skew[Detach]", **columns})
    *lines, fitted = skews
    sheet.chart("Figure 2.6: base correlation", "skews[Detach]", lines, points=[fitted], y_label="Base correlation")
    figures = [
        Row(f"0-{quote.detach:.0%}", FITTED_SKEW, f"=INDEX(skews[Three drivers], {row})", f"=INDEX(skews[Bid], {row})")
        for row, quote in enumerate(paper.itraxx_quotes("bid"), 1)
    ]
    compare(sheet, "fit_figures", "Three drivers, beside the bid", figures, PERCENT)


def _compound() -> list[Row]:
    figures = []
    for side in paper.SIDES:
        pairs = zip(paper.itraxx_quotes(side), paper.compound_targets(side), strict=True)
        for row, (quote, target) in enumerate(pairs, 1):
            attach, detach, upfront, running = (f"INDEX({side}[{header}], {row})" for header in _HEADERS)
            tranche = f"TL_TRANCHE(itraxx, {attach}, {detach}, horizon, {running}, terms)"
            ours = f"=MIN(TL_COMPOUND_CORRELATION({tranche}, index_market, {upfront}))"
            figures.append(Row(f"{side.title()}, {100 * quote.attach:.0f}-{quote.detach:.0%}", target, ours))
    return figures
