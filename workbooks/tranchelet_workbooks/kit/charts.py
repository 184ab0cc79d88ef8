"""Native charts."""

from itertools import cycle
from typing import Any

from tranchelet_workbooks.kit.blocks import Chart
from tranchelet_workbooks.kit.layout import CHART_PIXELS, ROW_PIXELS, Area, Layout
from tranchelet_workbooks.kit.looks import Shown

_COLOURS = ("#1F3864", "#D9730D", "#2E8B8B", "#A23B72", "#7F7F7F", "#5B9BD5", "#8A9A1B", "#C00000")
_MARKERS = ("circle", "diamond", "square", "triangle")
_RULE = {"color": "#D9D9D9"}


def native_chart(workbook: Any, chart: Chart, layout: Layout) -> Any:
    is_line = chart.kind == "line"
    made = workbook.add_chart({"type": "scatter", "subtype": "straight"} if is_line else {"type": chart.kind})
    lines = sum(not series.points for series in chart.series)
    paired = len(chart.series) == 2 * lines > 2  # as many sets of points as lines: each takes its line's colour
    areas = [[_plotted(layout, column, is_line) for column in (each.x, each.y)] for each in chart.series]
    for number, (series, (x, y), marker) in enumerate(zip(chart.series, areas, cycle(_MARKERS), strict=False)):
        colour = _COLOURS[(number - lines if series.points and paired else number) % len(_COLOURS)]
        look: dict[str, Any] = {"fill": {"color": colour}, "gap": 60}
        if series.points:
            dot = {"type": marker, "size": 6, "fill": {"color": colour}, "border": {"color": colour}}
            look = {"line": {"none": True}, "marker": dot}
        elif is_line:
            look = {"line": {"color": colour, "width": 1.75}}
        made.add_series({"name": series.label, "categories": list(x), "values": list(y), **look})
    made.set_title({"name": chart.title, "name_font": _font(11, bold=True), "overlay": False})
    x_areas, y_areas = zip(*areas, strict=True)
    grid = {"major_gridlines": {"visible": True, "line": _RULE}}
    x_axis = _axis(chart.x_label, layout, x_areas) | dict(chart.x_axis)
    y_axis = _axis(chart.y_label, layout, y_areas) | grid | dict(chart.y_axis)
    if not is_line:
        x_axis["text_axis"] = True  # Excel would space dates by the day, and draw hairlines
    if chart.kind == "bar":  # it lies on its side, and reads from the top down
        x_axis, y_axis = y_axis | {"label_position": "next_to"}, x_axis | {"reverse": True, "crossing": "max"}
    made.set_x_axis(x_axis)
    made.set_y_axis(y_axis)
    made.set_legend({"position": "bottom", "font": _font(9)} if len(areas) > 1 else {"none": True})
    made.set_chartarea({"border": _RULE})
    made.set_size({"width": CHART_PIXELS, "height": chart.rows * ROW_PIXELS})
    return made


def _font(size: int, *, bold: bool = False) -> dict[str, Any]:
    return {"name": "Arial", "size": size, "bold": bold, "color": "#262626"}


def _cells(layout: Layout, area: Area) -> list[Any]:
    page = next(page for page in layout.pages if page.sheet.name == area.sheet)
    return [page.cells.get((row, area.left), Shown(None, "spare")) for row in range(area.top, area.bottom + 1)]


def _plotted(layout: Layout, reference: str, is_line: bool) -> Area:
    """Excel plots empty text as 0, and an empty category as a gap, so only a line over true blanks takes the room."""
    area = layout.area(reference, room=True)
    cells = [cell.value for cell in _cells(layout, area)]
    if (is_line and "" not in cells) or area.sheet == layout.book.hidden.name:
        return area
    return area._replace(bottom=area.top + max(at for at, cell in enumerate(cells) if cell not in (None, "")))


def _axis(label: str, layout: Layout, areas: tuple[Area, ...]) -> dict[str, Any]:
    """Ticks have the cells' kind of format, with no more decimals than their spacing needs."""
    cells = [cell for area in areas for cell in _cells(layout, area) if isinstance(cell.value, float)]
    pattern = "General"
    if cells:
        span = max(cell.value for cell in cells) - min(cell.value for cell in cells)
        if "%" in cells[0].format:
            pattern = "0%" if span >= 0.08 else "0.0%" if span >= 0.008 else "0.00%" if span >= 0.0008 else "0.000%"
        elif "yy" in cells[0].format:
            pattern = "mmm yyyy"
        elif span >= 1000:
            pattern = "#,##0"
    axis = {"name": label, "name_font": _font(9), "num_font": _font(9), "num_format": pattern}
    return axis | {"label_position": "low", "line": {"color": "#A6A6A6"}}
