"""The Marshall-Olkin model of common shocks."""

from typing import Any

import tranchelet.risk.marshall_olkin  # noqa: F401  (registers the pricers)
from tranchelet import Model, TrancheletError
from tranchelet.models.marshall_olkin import MarshallOlkin
from tranchelet_addin.functions.models import model_kind
from tranchelet_addin.functions.registry import held
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.drivers import drivers_table, read_drivers
from tranchelet_addin.tables.table import Range

held(MarshallOlkin, "Marshall-Olkin model", lambda model: model._label, drivers_table)


@model_kind("Marshall-Olkin", {"Delivery": cells.text}, "Driver, Intensity, Loading or Share, Sector, Names")
def _marshall_olkin(parameters: dict[str, Any], table: Range | None) -> Model:
    if table is None:
        raise TrancheletError("Table: a Marshall-Olkin model needs one. Give Driver, Intensity and Loading or Share.")
    return MarshallOlkin(read_drivers(table), **parameters)
