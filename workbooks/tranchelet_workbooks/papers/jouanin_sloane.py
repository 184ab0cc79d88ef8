"""Appendix B of Jouanin et al. (2001): the copula of two squared Brownian intensities."""

from tranchelet_workbooks.figures.jouanin_plots import DENSITY, DENSITY_CORRELATION, DENSITY_POINTS, DENSITY_STEP
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.papers.parts import steps

_ACROSS = (0.05, 0.25, 0.5, 0.75, 0.95)


def sloane_sheet(sheet: Sheet) -> None:
    """Figure 15 reads the table `concordance`."""
    sheet.fields(
        "Inputs",
        Field("sloane_correlation", "Correlation of the Brownian motions", DENSITY_CORRELATION, "0%"),
        Field("sloane_step", "Step of the difference below", DENSITY_STEP, "0.0000"),
    )
    density = '=TL_SLOANE_COPULA(sloane_correlation, {}, {}, "Density")'.format
    down = {"One name's survival": Column(steps(0.025, 0.975, 0.025), "0.0%")}
    across = dict.fromkeys(_ACROSS, Column(density("density[One name's survival]", "[#]"), "0.0000"))
    sheet.table("density", "Density, by the other name's survival", down | across, header_format="0%")
    sheet.beside()
    lines = {f"The other at {each:.0%}": f"density[{each:g}]" for each in _ACROSS}
    sheet.chart(
        "Figure 14: sections of the density",
        "density[One name's survival]",
        lines,
        y_label="Density",
        x_axis={"min": 0, "max": 1},
    )
    sheet.chart(
        "Figure 15: rank correlations",
        "concordance[Correlation]",
        ("Kendall's tau", "Spearman's rho"),
        x_label="Correlation of the Brownian motions",
        y_label="Rank correlation",
        x_axis={"min": -1, "max": 1},
        y_axis={"min": 0},
    )
    rows = []
    for u, v in DENSITY_POINTS:
        corners = f"TL_SLOANE_COPULA(sloane_correlation, {u}+{{-1;1}}*sloane_step, {v}+{{-1,1}}*sloane_step)"
        mixed = f"=SUM({corners}*{{1,-1;-1,1}})/(2*sloane_step)^2"
        rows.append(Row(f"At {u:.0%} and {v:.0%}", DENSITY, density(u, v), mixed))
    compare(sheet, "density_figures", "The density at three points", rows, "0.000000")
