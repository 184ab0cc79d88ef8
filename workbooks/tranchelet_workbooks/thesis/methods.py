"""Chapter 4: the named methods on chapter 2's pool."""

from tranchelet_workbooks.figures import thesis_methods as paper
from tranchelet_workbooks.figures.thesis import FIVE_NAMES
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.thesis.backing import BP, CHANCE, Backing, at, one_driver, shock_model
from tranchelet_workbooks.thesis.shocks import chance_figures

_APPROXIMATE = ("Homogeneous expansion", "Panjer", "Duffie-Pan")
_MODES = {"No shock": ("Beta", 0), "One beta": ("Beta", 1), "Two betas": ("Beta", 2), "World": ("World", 1)}
_TO_100 = {"max": 100}


def _distribution(model: str, method: str) -> str:
    return f'=TL_METHOD_DISTRIBUTION(pool, pool_market, {model}, horizon, "{method}", "Defaults")'


def methods(sheet: Sheet, backing: Backing) -> None:
    sheet.fields(
        "Inputs",
        Field("mode_rank", "Rank of the homogeneous pool", paper.MODE_RANK),
        Field(
            "method_rank", "Rank priced on chapter 3's basket", paper.BASKET_RANK, choices=range(1, len(FIVE_NAMES) + 1)
        ),
        Field("least_drawn", "Where figure 4.1 draws a probability of 0", 1e-18, "0E+00"),
    )
    sheet.note("The 100 names and their drivers are chapter 2's. The thesis gives no rate, recovery or maturity.")
    _workings(backing)
    _figures(sheet)
    errors = {
        f"{method} error": Column(f"={at('method_errors', 'Rank', '[@Rank]', f'{method} error')}", "0.00%")
        for method in _APPROXIMATE
    }
    exact = f"={at('method_errors', 'Rank', '[@Rank]', 'Exact (bp)')}"
    ranks = {"Rank": [1, 2, 5, 10, 20, 30, 40, 50, 75, 100], "Exact (bp)": exact}
    sheet.table("some_errors", "Par spreads and their relative errors", ranks | errors)
    sheet.beside()
    title = "Figure 4.1: round-off in the tail of independent names"
    sheet.chart(title, "plateau[Defaults]", y_label="Log10 of the probability", x_axis=_TO_100)
    lines = {method: f"method_errors[{method} error]" for method in _APPROXIMATE}
    title = "Figure 4.4: each approximation's error"
    sheet.chart(title, "method_errors[Rank]", lines, y_label="Relative error in par spread", x_axis=_TO_100)
    sheet.beside()
    modes = {label: f"mode_{number}" for number, label in enumerate(_MODES, 1)}
    terms = {"All": "tilted[Probability]"} | {label: f"{name}[Weighted]" for label, name in modes.items()}
    binomials = {label: f"{name}[Probability]" for label, name in modes.items() if label != "World"}
    for title, lines in (
        ("Figure 4.2: the mixture, and four of its terms", terms),
        ("Figure 4.3: the binomials, given the shocks", binomials),
    ):
        sheet.chart(title, "tilted[Defaults]", lines, y_label="Probability", x_axis=_TO_100)


def _workings(backing: Backing) -> None:
    backing.pool("no_driver", "Chapter 4: no shocks", one_driver("None", 0, 0))
    for size in (3, 4, 5):
        names = [f"=INDEX(pool[Name], {number + 1})" for number in range(size)]
        backing.market.table(f"first_{size}", f"The first {size} names", {"Name": names})
    for size in (4, 5):
        formula = f'=TL_METHOD_DISTRIBUTION(first_{size}, pool_market, shock_model, horizon, "Enumeration", "Defaults")'
        backing.spill(f"among_{size}", f"Chapter 4: {size} names", formula, {"Probability": CHANCE})
    backing.handles.fields(
        "Chapter 4",
        Field("no_shocks", "Independent names", f"={shock_model('no_driver')}"),
        Field("method_trade", "Basket", "=TL_NTD(basket, method_rank, horizon, , terms)"),
        Field("name_chance", "Each name's default probability", "=1-EXP(-pool_hazard*years)", "0.000%"),
    )
    small = {"Probability": "0.00E+00"}
    backing.spill("plain_tail", "Chapter 4: independent names", _distribution("no_shocks", "Fourier"), small)
    backing.spill("tilted_tail", "Chapter 4: the same, tilted", _distribution("no_shocks", "Tilted Fourier"), small)
    plateau = {
        "Defaults": "=tilted_tail[Defaults]",
        "Fourier": "=LOG10(IF(plain_tail[Probability]>0, plain_tail[Probability], least_drawn))",
        "Tilted Fourier": "=LOG10(tilted_tail[Probability])",
    }
    backing.table("plateau", "Chapter 4: their logarithms", plateau)
    backing.spill(
        "tilted", "Chapter 4: with shocks", _distribution("shock_model", "Tilted Fourier"), {"Probability": CHANCE}
    )
    for number, (label, (driver, count)) in enumerate(_MODES.items(), 1):
        backing.market.inputs(f"fired_{number}", label, [["Driver", "Shocks"], [driver, count]])
        formula = f"=TL_HOMOGENEOUS_MODE(pool, pool_market, shock_model, horizon, mode_rank, fired_{number})"
        backing.spill(
            f"mode_{number}", f"Chapter 4: {label.lower()}", formula, {"Probability": CHANCE, "Weighted": CHANCE}
        )
    backing.spill(
        "method_errors",
        "Chapter 4: par spreads by each method",
        "=TL_METHOD_ERRORS(pool, pool_market, shock_model, horizon, , terms)",
        {f"{method} error": "0.00%" for method in _APPROXIMATE},
    )
    backing.spill("replication", "Chapter 4: a second-to-default", "=TL_EXPANSION(TL_NTD(first_3, 2, horizon))")


def _figures(sheet: Sheet) -> None:
    def triggered(size: int, rank: int) -> str:
        return f'SUMIF(among_{size}[Defaults], ">={rank}", among_{size}[Probability])'

    def by_method(method: str) -> str:
        return f'=TL_METHOD_PRICE(method_trade, basket_market, basket_model, "{method}", "Par spread (bp)")'

    def binomial(count: int) -> str:
        size = "ROWS(pool[Name])"
        return f"=LOG10(COMBIN({size}, {count})*name_chance^{count}*(1-name_chance)^({size}-{count}))"

    coefficient = f"=({triggered(5, 2)}-{triggered(5, 3)})/({triggered(5, 2)}-{triggered(4, 2)})"
    figures = [
        Row("4.18, second of three: a pair's weight", paper.PAIR_WEIGHT, "=INDEX(replication[Weight], 1)"),
        Row("4.18: the triple's weight", paper.TRIPLE_WEIGHT, "=INDEX(replication[Weight], ROWS(replication[Weight]))"),
        Row("4.37: coefficient for rank 3 of 5", paper.COEFFICIENT, coefficient, format="0.0000"),
    ]
    for method in ("Enumeration", "Replication"):
        label = f"Basket by {method.lower()} (bp)"
        figures.append(Row(label, paper.BY_METHOD, by_method(method), by_method("Exact"), "0.000"))
    for count in paper.TAIL_COUNTS:
        ours = f"={at('plateau', 'Defaults', count, 'Tilted Fourier')}"
        figures.append(Row(f"Log10 chance of {count}, tilted", paper.TILTED_TAIL, ours, binomial(count), "0.000000"))
    figures += chance_figures("tilted", "Probability")
    ours, exact = (f"=INDEX(method_errors[{method} (bp)], 1)" for method in ("Homogeneous expansion", "Exact"))
    figures.append(Row("First default by the expansion (bp)", paper.FIRST_BY_EXPANSION, ours, exact, BP))
    compare(sheet, "method_figures", "Equations and plots", figures, "0")
