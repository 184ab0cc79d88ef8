"""Section 2.6: Marshall-Olkin beside the elliptical copulas that have its default correlations."""

from tranchelet_workbooks.figures import thesis_copulas as copulas
from tranchelet_workbooks.figures import thesis_shocks as paper
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import (
    CHANCE,
    PAIR,
    PERCENT,
    Backing,
    alike,
    at,
    market_of,
    matching,
    one_driver,
    shock_model,
)

_WITH_SECTORS = 'TL_MODEL("Gaussian with sectors", {}_terms)'.format
_LOSSES = "=TL_LOSS_DISTRIBUTION(pool, pool_market, {}, horizon)".format
_MODELS = {
    "Marshall-Olkin": _LOSSES("shock_model"),
    "World alone": _LOSSES(shock_model("world_driver")),
    "Gaussian": _LOSSES(_WITH_SECTORS("gaussian")),
    "Student t": f"=TL_STUDENT_SECTOR_DISTRIBUTION(pool, pool_market, {_WITH_SECTORS('student')}, degrees, horizon)",
}
_COMPARED = ("Marshall-Olkin", "Gaussian", "Student t")


def shocks(sheet: Sheet, backing: Backing) -> None:
    _inputs(sheet, backing)
    _distributions(backing)
    _correlation_figures(sheet)
    _distribution_figures(sheet)
    by_model = {
        model: Column(f'=TL_DEFAULT_CORRELATION(pair_market, {handle}, {PAIR}, [@Years]&"Y")', PERCENT)
        for model, handle in {"Marshall-Olkin": "pair_shock", "Gaussian": "given_gaussian"}.items()
    }
    sheet.table("by_year", "Default correlation of chapter 1's names", {"Years": [1, 2, 3, 4, 5], **by_model})
    sheet.beside()
    for title, models in (
        ("Figures 2.1 and 2.2: defaults under common shocks", ("Marshall-Olkin", "World alone")),
        ("Figure 2.3: three copulas with one variance", _COMPARED),
    ):
        sheet.chart(title, "chances[Defaults]", models, y_label="Probability", x_axis={"max": 100})
    sheet.chart(
        "The two copulas with sectors nearly coincide",
        "chances[Defaults]",
        ["Student t less Gaussian"],
        x_axis={"max": 100},
    )
    sheet.chart(
        "Figure 2.4: the tail, as the hazard rate of each default",
        "tails[Rank]",
        y_label="Hazard a year",
        x_axis={"max": 100},
        y_axis={"log_base": 10, "num_format": "0E+00", "crossing": "min"},
    )
    sheet.chart("Figure 2.5: default correlation by horizon", "by_year[Years]", y_label="Default correlation")


def _inputs(sheet: Sheet, backing: Backing) -> None:
    quotes, (world, beta, *sectors) = paper.thesis_market().quotes, paper.thesis_model().drivers
    sheet.fields(
        "100 names in ten sectors",
        Field("pool_hazard", "Intensity of each name", float(quotes.hazards[0]), PERCENT),
        Field("world_intensity", "World intensity", world.intensity, PERCENT),
        Field("beta_intensity", "Beta intensity", beta.intensity, PERCENT),
        Field("beta_loading", "Beta loading", beta.loading),
        Field("sector_intensity", "Sector intensity", sectors[0].intensity, PERCENT),
        Field("sector_loading", "Sector loading", sectors[0].loading),
    )
    sheet.fields("Student t with sectors", Field("degrees", "Degrees of freedom", copulas.DEGREES), name="freedom")
    sheet.fields(
        "One shock on chapter 1's names",
        Field("common_intensity", "Intensity", copulas.COMMON_INTENSITY, PERCENT),
        Field("common_loading", "Loading", copulas.COMMON_LOADING),
    )
    sheet.fields("A Gaussian copula on them", Field("given_gaussian", "Correlation", copulas.GAUSSIAN_CORRELATION))
    names = [driver.name for driver in sectors]
    drivers = {
        "Driver": Column([world.name, beta.name, *names], fixed=True),
        "Intensity": Column(["=world_intensity", "=beta_intensity", *["=sector_intensity"] * len(names)], PERCENT),
        "Loading": [1, "=beta_loading", *["=sector_loading"] * len(names)],
        "Sector": Column([None, None, *names], fixed=True),
    }
    backing.pool("drivers", "Chapters 2 and 4: drivers", drivers)
    backing.market.table("world_driver", "The world driver alone", one_driver("World", "=world_intensity", 1))
    common = one_driver("Common", "=common_intensity", "=common_loading")
    backing.market.table("common_driver", "One shock on two names", common)
    backing.pool("pool", "Chapters 2 and 4: names", alike(quotes.names, "=pool_hazard") | {"Sector": quotes.sectors})
    pairs = "=TL_DEFAULT_CORRELATION(pool_market, shock_model, INDEX(pool[Name], 1), INDEX(pool[Name], {}), horizon)"
    pair = f"TL_DEFAULT_CORRELATION(pair_market, pair_shock, {PAIR}, horizon)"
    backing.handles.fields(
        "Chapter 2",
        Field("pool_market", "100 names", market_of("pool")),
        Field("shock_model", "Their shocks", f"={shock_model('drivers')}"),
        Field("within", "Default correlation within a sector", pairs.format(2), PERCENT),
        Field("across", "Across sectors", pairs.format("ROWS(pool[Name])"), PERCENT),
        Field("pair_shock", "One shock on two names", f"={shock_model('common_driver')}"),
        Field("pair_gaussian", "The Gaussian correlation that matches it", matching(pair, "pair_hazard"), PERCENT),
    )
    for kind, name in (("Gaussian", "gaussian_terms"), ("Student t", "student_terms")):
        across, within = (matching(each, "pool_hazard", student=kind != "Gaussian") for each in ("across", "within"))
        fields = Field("", "Correlation", across), Field("", "Sector correlation", within, PERCENT)
        backing.handles.fields(f"{kind} with the same default correlations", *fields, name=name)


def _distributions(backing: Backing) -> None:
    sources = {model: f"losses_{number}" for number, model in enumerate(_MODELS, 1)}
    for model, name in sources.items():
        backing.spill(name, f"Chapter 2: {model}", _MODELS[model], {"Loss": "0.0%", "Probability": CHANCE})
    counts = list(range(len(paper.thesis_market().names) + 1))

    def mode(model: str) -> str:
        sides = (f"[@{model}]>SUMIF(chances[Defaults], [@Defaults]{step}, chances[{model}])" for step in ("-1", "+1"))
        return f'=IF(AND({", ".join(sides)}), [@Defaults], "")'

    columns = {model: Column(f"={name}[Probability]", CHANCE) for model, name in sources.items()}
    columns["Student t less Gaussian"] = Column("=chances[Student t]-chances[Gaussian]", CHANCE)
    modes = {f"{model} mode": mode(model) for model in paper.MODE_COUNTS}
    backing.table("chances", "Chapter 2: defaults", {"Defaults": Column(counts, fixed=True), **columns, **modes})
    hazards = {
        model: Column(f'=-LN(1-SUMIF(chances[Defaults], ">="&[@Rank], chances[{model}]))/years', "0.0000%")
        for model in _COMPARED
    }
    backing.table("tails", "Chapter 2: each default's hazard rate", {"Rank": Column(counts[1:], fixed=True), **hazards})


def _correlation_figures(sheet: Sheet) -> None:
    figures = [
        Row(f"Default correlation {where} sectors", target, f"={where}")
        for where, target in paper.DEFAULT_CORRELATIONS.items()
    ]
    for (degrees, given), target in copulas.SECTOR_CORRELATIONS.items():
        printed = f"INDEX(correlation_figures[Printed], {1 if given == copulas.WITHIN else 2})"
        ours = matching(printed, "pool_hazard", student=bool(degrees))
        figures.append(Row(f"{'Student t' if degrees else 'Gaussian'} correlation for {given}%", target, ours))
    figures += [
        Row("Two names under one shock", paper.UNDER_ONE_SHOCK, f"={at('by_year', 'Years', 5, 'Marshall-Olkin')}"),
        Row("Their Gaussian correlation", copulas.GAUSSIAN_MATCH, "=pair_gaussian"),
    ]
    for years, target in copulas.GAUSSIAN_BY_YEAR.items():
        figures.append(
            Row(f"Under that copula, to year {years}", target, f"={at('by_year', 'Years', years, 'Gaussian')}")
        )
    compare(sheet, "correlation_figures", "Section 2.6: correlations", figures, "0.000%")


def chance_figures(table: str, column: str) -> list[Row]:
    """The probabilities that pin the pool's distribution, whichever method found it."""
    return [
        Row(f"Chance of {count} defaults", target, f"={at(table, 'Defaults', count, column)}", format=CHANCE)
        for count, target in paper.CHANCES.items()
    ]


def _distribution_figures(sheet: Sheet) -> None:
    def deviation(model: str) -> str:
        counts, chances = "chances[Defaults]", f"chances[{model}]"
        return f"=SQRT(SUMPRODUCT({counts}, {counts}, {chances})-SUMPRODUCT({counts}, {chances})^2)"

    def hazard(model: str, rank: int) -> str:
        return f"={at('tails', 'Rank', rank, model)}"

    figures = chance_figures("chances", "Marshall-Olkin")
    for model, target in paper.MODE_COUNTS.items():
        figures.append(Row(f"Modes, {model}", target, f"=COUNT(chances[{model} mode])"))
    for number, target in enumerate(paper.MODES, 1):
        ours = f"=IFERROR(SMALL(chances[Marshall-Olkin mode], {number}), 0)"
        figures.append(Row(f"Defaults at mode {number} (0 if none)", target, ours))
    last = hazard("Marshall-Olkin", len(paper.thesis_market().names))
    figures.append(Row("Hazard of the last default", paper.LAST_HAZARD, last, format="0.0000%"))
    for model in paper.ELLIPTICAL:
        by_count, by_rank = paper.elliptical_targets(model)
        label, matched = f"{model}: standard deviation", deviation("Marshall-Olkin")
        figures.append(Row(label, paper.DEVIATION, deviation(model), matched, "0.000"))
        for count, target in by_count.items():
            ours = f"={at('chances', 'Defaults', count, model)}"
            figures.append(Row(f"{model}: chance of {count} defaults", target, ours, format=CHANCE))
        for rank, target in by_rank.items():
            figures.append(Row(f"{model}: hazard of default {rank}", target, hazard(model, rank), format="0.0000000%"))
    compare(sheet, "distribution_figures", "Section 2.6: distributions", figures, "0")
