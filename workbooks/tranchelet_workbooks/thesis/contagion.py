"""Chapter 1: two names that infect each other, and the Gaussian copula of the same default correlation."""

from tranchelet_workbooks.figures.thesis import PAIR_HAZARD
from tranchelet_workbooks.figures.thesis_contagion import (
    AT_JUMP,
    DEFAULT_CORRELATION,
    GAUSSIAN_JUMP,
    IMPLIED_JUMP,
    JUMP_RATIO,
)
from tranchelet_workbooks.figures.thesis_copulas import AT_MISPRINT, MISPRINT
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import PAIR, PERCENT, Backing, alike, market_of, matching

_HORIZONS = ("1Y", "5Y", "10Y")
_SECTION = "-1.75"  # the column of each density that is drawn


def _correlation(jump: str, horizon: str) -> str:
    return f"=INDEX(TL_CONTAGION_CORRELATION(pair_market, {PAIR}, {jump}, {horizon}, FALSE), 2, 2)"


def contagion(sheet: Sheet, backing: Backing) -> None:
    sheet.fields(
        "Two names",
        Field("pair_hazard", "Intensity of each", PAIR_HAZARD, PERCENT),
        Field("jump_ratio", "Jump ratio", JUMP_RATIO, "0.00"),
        Field("target", "Default correlation to match", DEFAULT_CORRELATION, PERCENT),
        Field("default_year", "Year of B's default, for figure 1.4", 1, choices=range(1, 11)),
    )
    backing.market.table("pair", "Two names", alike(["A", "B"], "=pair_hazard"))
    backing.handles.fields(
        "Chapter 1",
        Field("pair_market", "Two names", market_of("pair")),
        Field("pair_correlation", "Gaussian correlation that matches", matching("target", "pair_hazard"), PERCENT),
        Field("pair_survival", "Survival to B's default", "=EXP(-pair_hazard*default_year)", PERCENT),
        Field("pair_quantile", "Its normal quantile", "=NORMSINV(pair_survival)"),
    )
    _figures(sheet)
    jumps = {"Jump ratio": [0, 1, 2, 4, 6, 10, 15, 20, 30]}
    by_horizon = dict.fromkeys(_HORIZONS, Column(_correlation("[@Jump ratio]", "[#]"), PERCENT))
    sheet.table("by_jump", "Default correlation by horizon", jumps | by_horizon)
    curve = f'=TL_JUMP_CURVE(pair_market, by_correlation[Correlation], {PAIR}, default_year&"Y", horizon)'
    backing.spill("jump_curve", "Chapter 1: A's jump when B defaults", curve)
    shown = {header: f"=jump_curve[{header}]" for header in ("Jump ratio", "Spread before (bp)", "Spread after (bp)")}
    correlations = {"Correlation": Column([tenth / 10 for tenth in range(9)], "0%")}
    sheet.table("by_correlation", "A's jump under a Gaussian copula", correlations | shown)
    sheet.beside()
    title = "Figure 1.1: default correlation under contagion"
    sheet.chart(title, "by_jump[Jump ratio]", y_label="Default correlation", y_axis={"min": 0})
    sheet.chart("Figure 1.4: the jump that a Gaussian copula implies", "by_correlation[Correlation]", ["Jump ratio"])
    sheet.beside()
    _densities(sheet, backing)


def _figures(sheet: Sheet) -> None:
    implied = f"=TL_CONTAGION_JUMP(pair_market, {PAIR}, horizon, target, FALSE)"
    at_printed = f"=TL_DEFAULT_CORRELATION(pair_market, INDEX(contagion_figures[Printed], 3), {PAIR}, horizon)"
    jump = f'=INDEX(TL_JUMP_CURVE(pair_market, pair_correlation, {PAIR}, default_year&"Y"), 2, 5)'
    noise = "SQRT(1-pair_correlation^2)"
    bivariate = (
        f"=EXP(pair_quantile^2*pair_correlation/(1+pair_correlation))/{noise}"
        "*TL_COPULA(pair_correlation, pair_survival, pair_survival)"
        f"/NORMSDIST(pair_quantile*(1-pair_correlation)/{noise})^2-1"
    )
    figures = [
        Row("Jump ratio that matches", IMPLIED_JUMP, implied),
        Row("Default correlation at the jump ratio", AT_JUMP, _correlation("jump_ratio", "horizon")),
        Row("Gaussian correlation, matched as in 2.6", MISPRINT, "=pair_gaussian"),
        Row("Default correlation at the printed one", AT_MISPRINT, at_printed, format="0.000%"),
        Row("Jump ratio under the Gaussian copula", GAUSSIAN_JUMP, jump, bivariate),
    ]
    compare(sheet, "contagion_figures", "Section 1.6", figures, "0.0000")


def _densities(sheet: Sheet, backing: Backing) -> None:
    edges = {"Coordinate": [half / 2 for half in range(-5, 6)], "Level": Column("=NORMSDIST([@Coordinate])", PERCENT)}
    backing.table("edges", "Chapter 1: the densities' grid", edges)
    backing.handles.options("contagion_terms", "Contagion", {"Jump ratio": "=jump_ratio", "Fit curves": "No"})
    for name, title, model in (
        ("jump_density", "Figure 1.2: contagion", 'TL_MODEL("Contagion", contagion_terms)'),
        ("normal_density", "Figure 1.3: Gaussian", "pair_correlation"),
    ):
        formula = f"=TL_IMPLIED_COPULA(pair_market, {model}, {PAIR}, edges[Level], TRUE)"
        sheet.spill(
            name,
            f"{title} density in normal coordinates",
            formula,
            formats={"Coordinate": "0.00"},
            header_format="0.00",
        )
    sheet.chart(
        "A section of each density, where B defaults early",
        "jump_density[Coordinate]",
        {"Contagion": f"jump_density[{_SECTION}]", "Gaussian": f"normal_density[{_SECTION}]"},
        x_label="A's default time, as a normal coordinate",
        y_label="Density",
    )
