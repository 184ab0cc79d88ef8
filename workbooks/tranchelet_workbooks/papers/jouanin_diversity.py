"""Section 5.2 of Jouanin et al. (2001): diversity scores."""

from tranchelet_workbooks.figures import jouanin as paper
from tranchelet_workbooks.kit import Book, Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.papers.parts import cases, steps

_SCORE, _TAU = "Diversity score", "Kendall's tau"
_SIZES = {f"{size} pool": f"{size.lower()}_pool" for size in ("Small", "Middle", "Large")}  # each case's field
_CHANCES = {chance: f"{chance.lower()}_chance" for chance in ("Rare", "Usual", "Frequent")}
_CORRELATIONS = {strength: strength.lower() for strength in ("Weak", "Moderate", "Strong")}
# Any member of a family will do, since its parameter is replaced.
_FAMILIES = {"Gaussian": 'TL_MODEL("Gaussian", 0)', "Clayton": 'TL_MODEL("Clayton", 1)'}


def diversity_sheets(book: Book) -> None:
    scores = book.sheet(
        "Diversity", "Figures 8 to 10: from a Gaussian correlation to Moody's diversity score, and back."
    )
    drivers = book.sheet(
        "Score drivers", "Figures 11 to 13: how the pool's size, the copula and one name move the score."
    )
    printed = book.sheet("Printed", "The numbers of section 5.2 and table 1, beside ours.")
    workings = book.sheet("Score workings", "The full tables behind the diversity scores.")
    _scores(scores, workings)
    workings.beside()
    _drivers(drivers, workings)
    workings.beside()
    _printed(printed, workings)
    book.probe("usual_chance", 0.1, "by_correlation[Middle pool]")


def _inputs(sheet: Sheet, title: str, names: dict[str, str], values: tuple[float, ...], format: str) -> None:
    sheet.fields(title, *(Field(names[label], label, each, format) for label, each in zip(names, values, strict=True)))


def _scores(sheet: Sheet, workings: Sheet) -> None:
    _inputs(sheet, "Names", _SIZES, (10, 25, 50), "0")
    _inputs(sheet, "Default probability", _CHANCES, (0.01, 0.05, 0.2), "0.0%")
    call = f"=TL_DIVERSITY_TABLE({_FAMILIES['Gaussian']}, {{}}, usual_chance, by_correlation[Correlation])"
    column = cases(workings, "score", "By correlation", call, _SIZES)
    correlations = {"Correlation": Column([0, 0.025, 0.05, 0.1, 0.15, *steps(0.2, 1, 0.1)], "0.0%")}
    sheet.table("by_correlation", "Score at the usual probability", correlations | column(_SCORE, "0.00"))
    ends = "=MAX(ABS(MAX(by_correlation[Middle pool])-middle_pool), ABS(MIN(by_correlation[Middle pool])-1))"
    sheet.book.check("Scores run from the number of names down to 1", ends, 1e-6)
    sheet.beside()
    shares = {"small": steps(0.1, 1, 0.1), "large": [0.02, 0.03, 0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1]}
    for pool, grid in shares.items():
        workings.beside()
        name = f"implied_{pool}"
        call = f'=TL_DIVERSITY_TABLE({_FAMILIES["Gaussian"]}, {pool}_pool, {{}}, {name}[Score], "{_SCORE}")'
        column = cases(workings, pool, f"By score, {pool} pool", call, _CHANCES)
        scores = {"Of the names": Column(grid, "0%"), "Score": Column(f"=MAX(1, [@Of the names]*{pool}_pool)", "0.0")}
        sheet.table(name, f"Implied correlation, {pool} pool", scores | column("Correlation", "0.0%"))
        again = f"=MAX(ABS({pool}_2[{_SCORE}]-{name}[Score]))"
        sheet.book.check(f"The {pool} pool's implied correlations give its scores back", again, 1e-5)
    sheet.beside()
    whole = {"min": 0, "max": 1}
    sheet.chart("Figure 8: score against correlation", "by_correlation[Correlation]", y_label=_SCORE, x_axis=whole)
    for number, pool in enumerate(shares, 9):
        title = f"Figure {number}: implied correlation, {pool} pool"
        sheet.chart(title, f"implied_{pool}[Score]", [*_CHANCES], x_label=_SCORE, y_label="Correlation", y_axis=whole)


def _drivers(sheet: Sheet, workings: Sheet) -> None:
    _inputs(sheet, "Gaussian correlation", _CORRELATIONS, (0.1, 0.25, 0.5), "0%")
    sheet.note("The usual default probability and the middle pool are those on Diversity.")
    column = cases(workings, "sized", "By size", "=TL_DIVERSITY_TABLE({}, by_size[Names], usual_chance)", _CORRELATIONS)
    moodys = {"Moody's (eq. 50)": Column("=sized_1[Moody's formula]", "0.00")}
    sizes = [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50]
    sheet.table("by_size", "Score by number of names", {"Names": sizes, **column(_SCORE, "0.00"), **moodys})

    workings.beside()
    call = f'=TL_DIVERSITY_TABLE({{}}, middle_pool, usual_chance, by_tau[{_TAU}], "{_TAU}")'
    column = cases(workings, "family", "By Kendall's tau", call, _FAMILIES)
    taus = Column([0, 0.025, 0.05, 0.1, 0.15, *steps(0.2, 0.9, 0.1)], "0.0%")
    sheet.table("by_tau", "Score of the middle pool, by copula", {_TAU: taus, **column(_SCORE, "0.00")})
    tail = "family_2[Joint default]/usual_chance"
    formula = f"middle_pool*(1-usual_chance)/(1-middle_pool*usual_chance+(middle_pool-1)*{tail})"
    sheet.book.check("Clayton's scores are equation 52, worked in cells", f"=MAX(ABS(by_tau[Clayton]-{formula}))", 1e-9)

    call = '=TL_DIVERSITY_TABLE(moderate, middle_pool, usual_chance, , "Parameter", by_last[Last probability])'
    workings.spill("last_name", "By the last name's probability", call)
    chances = Column([0, 0.025, 0.05, 0.075, *steps(0.1, 0.3, 0.05), 0.4, 0.5], "0.0%")
    columns = {"Last probability": chances, _SCORE: Column(f"=last_name[{_SCORE}]", "0.000")}
    sheet.table("by_last", "Score of the middle pool, moderate correlation", columns)
    sheet.beside()
    sheet.chart("Figure 11: score against size", "by_size[Names]", y_label=_SCORE)
    sheet.chart("Figure 12: Gaussian and Clayton (Cook-Johnson)", f"by_tau[{_TAU}]", y_label=_SCORE)
    sheet.chart(
        "Figure 13: one name's default probability",
        "by_last[Last probability]",
        x_label="Default probability of the last name",
        y_axis={"num_format": "0.0"},
    )


def _printed(sheet: Sheet, workings: Sheet) -> None:
    sheet.fields(
        "The paper's inputs",
        Field("printed_names", "Names", paper.NAMES),
        Field("printed_tau", _TAU, paper.TAU, "0%"),
        Field("first_chance", "Default probability", paper.USUAL, "0.0%"),
        Field("second_chance", "Small default probability", paper.RARE, "0.0%"),
    )
    figures = []
    for kind, both in paper.JOINT_DEFAULTS.items():
        name, (usual, rare) = kind.lower(), paper.scores(kind)
        for case in ("first", "second"):
            call = f'=TL_DIVERSITY_TABLE({_FAMILIES[kind]}, printed_names, {case}_chance, printed_tau, "{_TAU}")'
            workings.spill(f"{name}_{case}", f"Section 5.2: {kind}, {case} case", call)
        figures += [
            Row(f"Joint default, {kind}", both, f"={name}_first[Joint default]", format="0.00000%"),
            Row(f"Score, {kind}", usual, f"={name}_first[{_SCORE}]"),
            Row(f"Score at the small probability, {kind}", rare, f"={name}_second[{_SCORE}]"),
        ]
    compare(sheet, "section", "Section 5.2", figures, "0.0000")
    workings.spill("moodys", "Moody's table", "=TL_MOODYS_SCORE()")
    figures = [
        Row(f"{firms} of one sector", target, f"=INDEX(moodys[Formula], {firms})")
        for firms, target in enumerate(paper.moodys_table(), 1)
    ]
    compare(sheet, "table_one", "Table 1: Moody's scores, beside equation 50", figures, "0.0000", "Firms")
