"""Every numbered figure and table of the five papers, and where it is mirrored or why it is not."""

from typing import NamedTuple


class Exhibit(NamedTuple):
    """`sheets` are those of the paper's template that show it. Without a `part` of `reproduce`, `remark` says why."""

    label: str
    shows: str
    sheets: tuple[str, ...]
    part: str
    remark: str = ""


class Paper(NamedTuple):
    name: str
    exhibits: tuple[Exhibit, ...]


NONE_NUMBERED = "The paper has no numbered figure or table; its equations are checked instead."
_INPUT, _STAND_IN = "An input, so there is nothing to recompute.", "For a stand-in: the pool is given only in summary."


def _of(part: str, sheet: str, shown: dict[str, str], remark: str = "") -> list[Exhibit]:
    return [Exhibit(label, shows, (sheet,), part, remark) for label, shows in shown.items()]


_JOUANIN = (
    *_of("jouanin", "First default", {"figure 1": "The first default, as the intensities' correlation moves"}),
    *_of("jouanin", "Approaches", {"figure 2": "One name's default time under both approaches"}, "On our own draws."),
    *_of("jouanin", "Approaches", {
        "figure 3": "Survival time correlation, with the copula on default times",
        "figure 4": "The same, with the copula on thresholds",
    }),
    *_of("jouanin", "Bounds", {
        "figure 5": "Bounds on a first-to-default paid at maturity",
        "figure 6": "Bounds on one paid at default",
    }),
    *_of("jouanin", "Approaches", {"figure 7": "The parameter that gives a survival time correlation"}),
    *_of("jouanin", "Diversity", {
        "figure 8": "Diversity score against correlation",
        "figure 9": "The correlation that a score implies, for 10 names",
        "figure 10": "The same for 50 names",
    }),
    *_of("jouanin", "Score drivers", {
        "figure 11": "Score against the number of names",
        "figure 12": "Score under the Gaussian and Clayton copulas",
        "figure 13": "Score as one name's default probability moves",
    }),
    *_of("jouanin", "Sloane copula", {"figure 14": "The Sloane copula's density"}, "As a grid, with sections drawn."),
    *_of("jouanin", "Sloane copula", {"figure 15": "Its rank correlations"}),
    *_of("jouanin", "Printed", {"table 1": "Moody's scores for 1 to 10 firms"}, "Set beside equation 50."),
)  # fmt: skip
_BRIGO_ERRAIS = (
    *_of("", "Quotes", {"table 1": "Fiat's CDS quotes", "table 2": "Ford's CDS quotes"}, f"{_INPUT} Mids only."),
    *_of("brigo_errais", "Fiat", {"table 3": "Fiat's intensities", "table 4": "Fiat's first-passage volatilities"}),
    *_of("brigo_errais", "Ford", {"table 5": "Ford's intensities", "table 6": "Ford's first-passage volatilities"}),
    Exhibit("table 7", "The two barriers", ("Fiat", "Ford"), "brigo_errais"),
    *_of("", "Table 8", {"table 8": "Six names' equity correlations"}, _INPUT),
    *_of(
        "brigo_errais", "Table 9", {"table 9": "Their copula correlations"},
        "Not on the paper's curves: it gives no quotes for five of the names.",
    ),
)  # fmt: skip
_RAZAK = (
    *_of("razak", "First default", {"figure 1": "The first default's intensity under the Gaussian copula"}),
    *_of("razak", "Second default", {"figure 2": "The second default's, for baskets that start later"}),
)
_SECTIONS = "As a grid, with a section drawn."
_THESIS = (
    *_of("thesis_contagion", "1 Contagion", {"figure 1.1": "Default correlation against the jump ratio"}),
    *_of("thesis_contagion", "1 Contagion", {"figure 1.2": "The copula that contagion implies"}, _SECTIONS),
    *_of("thesis_copulas", "1 Contagion", {"figure 1.3": "The Gaussian copula that matches it"}, _SECTIONS),
    *_of("thesis_contagion", "1 Contagion", {"figure 1.4": "The jump that a Gaussian copula implies"}),
    *_of("thesis_shocks", "2 Common shocks", {
        "figure 2.1": "Defaults among 100 names under common shocks",
        "figure 2.2": "The same with the world driver alone",
        "figure 2.3": "The same beside the Gaussian and Student t copulas with sectors",
        "figure 2.4": "The three tails, as each default's hazard rate",
        "figure 2.5": "Default correlation by horizon",
    }),
    *_of("thesis_shocks", "2 Skew", {"figure 2.6": "The iTraxx skew, and a fit of common shocks"}, "The fit is ours."),
    *_of("thesis_methods", "4 Methods", {
        "figure 4.1": "Round-off in the Fourier method's tail",
        "figure 4.2": "The default distribution as a mixture of binomials",
        "figure 4.3": "Some of those binomials",
        "figure 4.4": "Three approximations' errors, by rank",
    }),
    Exhibit(
        "figure 5.1", "How a CDO-squared is built", (), "",
        "A diagram, with nothing to compute. The cdo-squared template prices one.",
    ),
    *_of("thesis_slices", "5 Pool", {
        "figure 5.2": "The pool's names by spread",
        "figure 5.3": "The pool's names by sector",
    }, _STAND_IN),
    *_of("thesis_slices", "5 Slices", {
        "figure 5.4": "Each default slice's loadings",
        "figure 5.5": "The slices' default correlations, drawn as sections",
        "figure 5.6": "Those of neighbouring slices",
        "figure 5.7": "The slices' spreads, and their two plateaus",
        "figure 5.8": "Neighbours' correlations with the world driver alone",
    }, _STAND_IN),
)  # fmt: skip
PAPERS = {  # by the template's file stem
    "jouanin": Paper("Jouanin et al.", _JOUANIN),
    "luciano": Paper("Luciano", ()),
    "brigo-errais": Paper("Brigo and Errais", _BRIGO_ERRAIS),
    "razak": Paper("Razak", _RAZAK),
    "thesis": Paper("Elouerkhaoui", _THESIS),
}
