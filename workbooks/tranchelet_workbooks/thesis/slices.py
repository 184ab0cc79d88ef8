"""Chapter 5: a pool's default slices as single names, and a basket of baskets as first-to-defaults."""

from functools import partial

from tranchelet_workbooks.figures import thesis_slices as paper
from tranchelet_workbooks.figures.figure import Target
from tranchelet_workbooks.figures.thesis import FIVE_NAMES
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import BP, PERCENT, Backing, at, market_of, one_driver, shock_model

_WORLDS = {"Low": 1e-5, "Middle": paper.WORLD_INTENSITY, "High": 2.5e-3}
_SECTIONS = (1, 5, 10, 20, 30)
_AS_PRINTED, _NEXT = "Equivalent names", "Correlation with next"


def _slices(model: str, method: str = _AS_PRINTED) -> str:
    return f'TL_SLICES(portfolio, slice_market, {model}, horizon, "{method}")'


def _with_next(model: str, method: str = _AS_PRINTED) -> str:
    return f"=INDEX({_slices(model, method)}, 0, 3)"


def slices(sheet: Sheet, backing: Backing) -> None:
    _inputs(sheet, backing)
    _workings(backing)
    _figures(sheet)
    _nested(sheet, backing)
    sheet.beside()
    chart = partial(sheet.chart, x="equivalent[Rank]", x_axis={"min": 0, "max": 40}, y_axis={"min": 0, "max": 1})
    loadings = {driver: f"equivalent[Loading ({driver})]" for driver in ("World", "Beta", "Sector 1")}
    chart("Figure 5.4: each slice's loadings", y=loadings, y_label="Loading")
    lines = {"Equivalent names, as printed": f"equivalent[{_NEXT}]", "True ranks": f"true_ranks[{_NEXT}]"}
    chart("Figure 5.6: correlation of neighbouring slices", y=lines)
    lines = {f"{level} world intensity": f"world_{level.lower()}[{_NEXT}]" for level in _WORLDS}
    chart("Figure 5.8: the same with the world driver alone", y=lines)
    sheet.beside()
    lines = {f"With slice {number}": f"section_{number}[{number}]" for number in _SECTIONS}
    chart("Figure 5.5: sections of the correlation surface", y=lines, y_label="Default correlation")
    chart("Figure 5.7: the two plateaus of spread", y="slice_spreads[Spread (bp)]", y_axis={"log_base": 10})


def _inputs(sheet: Sheet, backing: Backing) -> None:
    quotes, (world, beta, *sectors) = paper.stand_in_market().quotes, paper.stand_in_model().drivers
    sheet.fields(
        "Drivers",
        Field("slice_world", "World intensity", world.intensity, "0.000%"),
        Field("slice_beta", "Beta intensity", beta.intensity, "0.000%"),
        Field("beta_share", "Beta's share of each spread", beta.share, "0%"),
        Field("sector_share", "The sector's share", sectors[0].share, "0%"),
        *(
            Field(f"{level.lower()}_world", f"{level} world intensity, for figure 5.8", intensity, "0.000%")
            for level, intensity in _WORLDS.items()
        ),
    )
    sheet.note("The names are the stand-in that 5 Pool describes, and are on Market. Here a spread is an intensity.")
    names = [driver.name for driver in sectors]
    drivers = {
        "Driver": Column([world.name, beta.name, *names], fixed=True),
        "Intensity": Column(["=slice_world", "=slice_beta", *(driver.intensity for driver in sectors)], "0.000%"),
        "Loading": [1],
        "Share": Column([None, "=beta_share", *["=sector_share"] * len(names)], "0%"),
        "Sector": Column([None, None, *names], fixed=True),
    }
    backing.pool("slice_drivers", "Chapter 5: drivers", drivers)
    for level in map(str.lower, _WORLDS):
        backing.market.table(f"{level}_driver", f"Figure 5.8: {level}", one_driver("World", f"={level}_world", 1))
    columns = {"Recovery": quotes.recoveries.tolist(), "Hazard": quotes.hazards.tolist(), "Sector": quotes.sectors}
    backing.pool("portfolio", "Chapter 5: names", {"Name": Column(quotes.names, fixed=True), **columns})
    backing.handles.fields(
        "Chapter 5",
        Field("slice_market", "100 names", market_of("portfolio")),
        Field("slice_model", "Their shocks", f"={shock_model('slice_drivers')}"),
        Field(
            "nested_trade", "Basket of baskets", "=TL_BASKET_OF_BASKETS(members, inner, outer_rank, horizon, , terms)"
        ),
    )
    correlation = Column("=TL_DEFAULT_CORRELATION(slice_market, slice_model, [@One], [@Other], horizon)", PERCENT)
    for kind, pairs in paper.SAMPLE_PAIRS.items():
        one, other = ([quotes.names[row] for row in side] for side in zip(*pairs, strict=True))
        sample = {"One": one, "Other": other, "Correlation": correlation}
        backing.table(f"pairs_{kind}", f"Chapter 5: pairs {kind} sectors", sample)


def _workings(backing: Backing) -> None:
    backing.spill("equivalent", "Chapter 5: equivalent names", f"={_slices('slice_model')}")
    spreads = {"Rank": "=equivalent[Rank]", "Spread (bp)": "=-10000*LN(1-equivalent[Default probability])/years"}
    backing.table("slice_spreads", "Chapter 5: spreads", spreads)
    backing.spill("true_ranks", "Chapter 5: true ranks", _with_next("slice_model", "Exact"))
    for level in map(str.lower, _WORLDS):
        backing.spill(
            f"world_{level}", f"Chapter 5: a {level} world driver alone", _with_next(shock_model(f"{level}_driver"))
        )
    surface = f'TL_SLICE_CORRELATIONS(portfolio, slice_market, slice_model, horizon, "{_AS_PRINTED}")'
    for number in _SECTIONS:
        backing.spill(f"section_{number}", "Correlation with slice", f"=INDEX({surface}, 0, {number + 1})")


def _figures(sheet: Sheet) -> None:
    def of(rank: int, column: str, table: str = "equivalent") -> str:
        return f"={at(table, 'Rank', rank, column)}"

    following, ranks = f"equivalent[{_NEXT}]", "equivalent[Rank]"
    hump = f"MAX(IF({ranks}<={paper.HUMP_WITHIN}, {following}, 0))"
    trough = f"=MIN(IF({ranks}>MATCH({hump}, {following}, 0), {following}, 1))"
    figures = [
        Row(
            f"Default correlation {kind} sectors",
            paper.pair_target(kind),
            f"=AVERAGE(pairs_{kind}[Correlation])",
            format=PERCENT,
        )
        for kind in paper.SAMPLE_PAIRS
    ]
    formulas = (
        *(of(1, "Loading (Beta)"), of(30, "Loading (Beta)"), of(100, "Loading (World)"), "=INDEX(section_10[10], 5)"),
        *(of(1, _NEXT), f"={hump}", trough, of(99, _NEXT)),
        *(of(rank, "Spread (bp)", "slice_spreads") for rank in (10, 35)),
        f"=INDEX(world_middle[{_NEXT}], 10)",
    )
    for (what, target), ours in zip(paper.slice_targets().items(), formulas, strict=True):
        figures.append(Row(what, target, ours, format=BP if what.endswith("(bp)") else None))
    compare(sheet, "slice_figures", "Section 5.4.4", figures, "0.00000")


def _nested(sheet: Sheet, backing: Backing) -> None:
    """The third example of section 5.3, on chapter 3's names."""
    sheet.fields("Section 5.3: a basket of two baskets", Field("outer_rank", "Outer rank", 1, choices=(1, 2)))
    sheet.inputs("inner", "Inner baskets", [["Pool", "Rank"], ["Left", 2], ["Right", 2]])
    names = {"Name": Column(FIVE_NAMES, fixed=True)}
    left, right = ([int(name in pool) for name in FIVE_NAMES] for pool in paper.INNER_POOLS)
    backing.pool("members", "Section 5.3: inner pools", names | {"Left": left, "Right": right})
    quotes = {"Hazard": "=basket[Hazard]", "Recovery": ["=recovery"] * len(FIVE_NAMES)}
    backing.market.table("alike_five", "Their quotes", names | quotes)
    backing.handles.fields(
        "Section 5.3", Field("nested_market", "Five names with one recovery", market_of("alike_five"))
    )
    backing.workings.beside()
    formula = "=TL_EXPANSION(nested_trade, nested_market, basket_model)"
    backing.workings.spill("expansion", "Section 5.3: its first-to-defaults", formula, room=16)
    backing.workings.price("nested_price", "Its simulated price", "nested_trade, nested_market, basket_model")
    field = 'VLOOKUP("{}", nested_price, 2, FALSE)'.format
    four_errors = f"=4*{field('Standard error (bp)')}/10000*{field('Risky annuity')}"
    weight = f'=SUMIF(expansion[Names], "{", ".join(FIVE_NAMES)}", expansion[Weight])'
    replicated = "=SUMPRODUCT(expansion[Weight], expansion[Protection leg])"
    simulated = Target(None, 0, None, paper.SIMULATED)
    figures = [
        Row("Net weight on all five names", paper.NET_WEIGHT, weight, format="0"),
        Row("Protection leg, replicated", simulated, replicated, f"={field('Protection leg')}", tolerance=four_errors),
    ]
    compare(sheet, "nested_figures", "Its third example", figures, "0.000%")
