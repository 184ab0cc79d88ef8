"""The CDO-squared workbook's comparison: the same trade, on the same curves, under each model."""

from typing import NamedTuple

from tranchelet_workbooks.desk.common import DRIVERS, ROWS, SWITCH
from tranchelet_workbooks.kit import Book, Column, Field


class _Model(NamedTuple):
    """`parameters` are formulas by key. A `slow` model has fewer paths. It is left out unless what it `needs` holds."""

    kind: str
    parameters: dict[str, str]
    table: str = ""
    slow: bool = False
    needs: str = "TRUE"

    @property
    def name(self) -> str:
        return self.kind.lower().replace(" ", "_").replace("-", "_")


def _matched(kind: str, others: str = "") -> str:
    return f'TL_COPULA_PARAMETER("{kind}", "Default correlation", default_correlation, {others}, typical_default)'


_GAUSSIAN = {"Correlation": "correlation"}
_COX = {"Intensity correlation": "intensity_correlation", "Copula": "correlation"}
_CIR = {"Mean reversion": "cir_reversion", "Long-run mean": "cir_mean", "Initial": "cir_mean"}
_MODELS = (
    _Model("Gaussian", _GAUSSIAN),
    *(
        _Model(kind, {"Correlation": _matched(kind, "degrees"), "Degrees of freedom": "t_degrees"})
        for kind in ("Student t", "Double t")
    ),
    *(_Model(kind, {"Theta": _matched(kind)}) for kind in ("Clayton", "Gumbel", "Frank")),
    _Model("Stochastic recovery", _GAUSSIAN),
    _Model(
        "Gaussian with sectors", _GAUSSIAN | {"Sector correlation": "correlation+sector_extra"}, needs="has_sectors"
    ),
    _Model("Refinement", {"Copula": "correlation", "Step": "refinement_step"}),
    _Model("First passage", _GAUSSIAN, slow=True),
    _Model("Variance gamma", {"Nu": "clock_variance"}, "firms"),
    _Model("Marshall-Olkin", {}, "drivers"),
    _Model("Contagion", {"Jump ratio": "jump_ratio"}),
    _Model("Factor intensity", _COX | {"Dispersion": "dispersion"}),
    _Model("Squared Brownian", _COX, slow=True),
    _Model("Shifted CIR", _COX | _CIR | {"Volatility": "cir_volatility", "Share": "cir_share"}, slow=True),
)


def models_sheet(book: Book) -> None:
    sheet = book.sheet("Models", "The trade under each model. Every model reprices the same curves.")
    sheet.fields("Simulation", Field("few_paths", "Paths, for slow models", 5_000, "#,##0"))
    sheet.fields("Student t and double t", Field("t_degrees", "Degrees of freedom", 6), name="degrees")
    sheet.fields(
        "Other models, for illustration",
        Field("sector_extra", "Extra correlation in a sector", 0.15, "0%"),
        Field("refinement_step", "Refinement step", "1Y", choices=("3M", "6M", "1Y")),
        Field("jump_ratio", "Contagion jump ratio", 0.5, "0.00"),
        Field("intensity_correlation", "Intensity correlation", 0.5, "0%"),
        Field("dispersion", "Factor intensity dispersion", 0.5, "0.00"),
        Field("cir_reversion", "CIR mean reversion", 0.3, "0.00"),
        Field("cir_mean", "CIR mean and start", 0.01, "0.00%"),
        Field("cir_volatility", "CIR volatility", 0.07, "0.0%"),
        Field("cir_share", "CIR share of the hazard", 0.5, "0%"),
        Field("clock_variance", "Variance gamma nu", 1, "0.00"),
        Field("firm_leverage", "Firms' leverage", 0.5, "0%"),
        Field("firm_volatility", "Firms' volatility", 0.2, "0%"),
        Field("firm_drift", "Firms' drift", -0.12, "0%"),
    )
    sheet.inputs("drivers", "Marshall-Olkin shocks, a year", DRIVERS, room=2, formats={"Share": "0%"})
    sheet.beside()
    fields = ("Par spread (bp)", "Standard error (bp)", "Expected loss", "PV")
    prices = {
        "Model": Column([model.kind for model in _MODELS], fixed=True),
        "Use": Column([True] * len(_MODELS), choices=SWITCH),
        **{
            field: [f'=IF({each.name}_model<>"", VLOOKUP([#], {each.name}_price, 2, FALSE), "")' for each in _MODELS]
            for field in fields
        },
    }
    sheet.table("by_model", "The same trade", prices)
    sheet.chart("Par spread under each model", "by_model[Model]", "by_model[Par spread (bp)]", kind="bar")
    sheet.note(
        "Student t to Frank are set to the Gaussian's default correlation between two names of the mean default "
        "probability, so they differ from it in their tails. The rest are not calibrated to one another. Left out are "
        "Merton and Black-Cox, which do not reprice the curves; the term-structure-free copula, which takes up to 12 "
        "names; and base correlation, which has no default times. Sectors need a Sector column on Quotes."
    )
    gap = 'VLOOKUP("Default correlation", TL_DEPENDENCE(clayton_model, typical_default), 2, FALSE)-default_correlation'
    book.check("The Clayton copula has the Gaussian's default correlation", f'=IF(clayton_model="", 0, {gap})', 1e-6)
    losses = "by_model[Expected loss]"
    book.check("Every model's expected loss is between 0 and 100%", f"=AND(MIN({losses})>=0, MAX({losses})<=1)")


def models_workings(book: Book) -> None:
    sheet = book.sheet("Model workings", "Each model's parameters, handle and full price.")
    gaussian = 'VLOOKUP("Default correlation", TL_DEPENDENCE(correlation, typical_default), 2, FALSE)'
    sheet.fields(
        "What the copulas share",
        Field("typical_default", "Mean default probability", "=1-AVERAGE(pool_contracts[Survival])", "0.00%"),
        Field("default_correlation", "Default correlation", f"={gaussian}", "0.00%"),
        Field("has_sectors", "Quotes have sectors", '=ISNUMBER(MATCH("Sector", INDEX(quotes_read, 1, 0), 0))'),
    )
    handles = []
    for model in _MODELS:
        used = f'=IF(AND(INDEX(by_model[Use], {_MODELS.index(model) + 1}), {model.needs}), {{}}, "")'.format
        parameters = f"{model.name}_parameters" if model.parameters else ""
        if parameters:
            fields = (Field("", key, used(value), "0.0000") for key, value in model.parameters.items())
            sheet.fields(model.kind, *fields, name=parameters)
        arguments = ", ".join([f'"{model.kind}"', parameters, model.table]).removesuffix(", ")
        handles.append(Field(f"{model.name}_model", model.kind, used(f"TL_MODEL({arguments})")))
    sheet.beside()
    sheet.fields("Handles", *handles)
    for model in _MODELS:
        simulated = f"TL_SIMULATION({model.name}_model, {'few_paths' if model.slow else 'paths'}, seed)"
        price = f'=IF({model.name}_model="", "", TL_PRICE(trade, market, {simulated}))'
        sheet.spill(
            f"{model.name}_price", f"{model.kind}, which Use on Models turns off", price, headers=("Field", "Value")
        )
    sheet.beside()
    firms = {
        "Name": "=pool_contracts[Name]",
        **{
            key: Column(f'=IF(pool_contracts[Name]="", "", firm_{key.lower()})', "0%")
            for key in ("Leverage", "Volatility", "Drift")
        },
    }
    sheet.table("firms", "Firms, for variance gamma", firms, room=ROWS)
    sheet.beside()
    sheet.spill("pool_contracts", "The pools' names", "=TL_CONTRACTS(market, maturity, 0, pools_handle)", room=ROWS)
