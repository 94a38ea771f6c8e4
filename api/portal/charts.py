"""Charts, drawn by Leather as SVG and coloured by the stylesheet. See the `chart` macro."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import leather
from markupsafe import Markup

from api.portal.formats import figure
from balancing import units

Values = Sequence[int | None]
_ROOM_FOR_LETTER = 11  # pixels, with a share of the gap between labels


@dataclass(frozen=True)
class Series:
    name: str
    values: Values  # scaled integers, one for each label; none leaves a gap
    shape: Literal["line", "dashes", "columns", "band"] = "line"
    colour: Literal["blue", "amber", "green", "red", "grey", "pale"] = "blue"
    lows: Values = ()  # a band's lower edge


@dataclass(frozen=True)
class Chart:
    labels: Sequence[str]  # each different
    series: Sequence[Series]  # from back to front
    unit: str = "Dth"
    scale: int = units.DTH

    @property
    def drawn(self) -> list[Series]:
        return [one for one in self.series if any(value is not None for value in one.values)]


class _Layer(leather.Shape):  # type: ignore[misc]
    """One series, with classes in place of colours, and its legend left to the page."""

    def __init__(self, chart: Chart, series: Series, is_last: bool) -> None:
        self._chart, self._series, self._is_last = chart, series, is_last

    def validate_series(self, series: Any) -> None:
        """Any shape suits labels and numbers."""

    def legend_to_svg(self, series: Any, palette: Any) -> list[Any]:
        return []

    def to_svg(self, *drawing: Any) -> ET.Element:
        width, height, x_scale, y_scale, _, _ = drawing
        shape, chart = self._series.shape, self._chart
        group = ET.Element("g", {"class": f"as-{shape} {self._series.colour}"})

        def column(index: int, top: Any, bottom: Any, **more: str) -> ET.Element:
            left, right = x_scale.project_interval(chart.labels[index], 0, width)
            box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
            return ET.SubElement(group, "rect", {k: f"{v:.1f}" for k, v in box.items()} | more)

        def y(value: int) -> Any:
            return y_scale.project(units.decimal(value, chart.scale), height, 0)

        if shape == "band":
            for index, edges in enumerate(zip(self._series.values, self._series.lows, strict=True)):
                if edges[0] is not None and edges[1] is not None:
                    column(index, y(edges[0]), y(edges[1]))
        elif shape == "columns":
            group.append(leather.Columns("none").to_svg(*drawing))
        else:
            group.append(leather.Line("none").to_svg(*drawing))
            group.append(leather.Dots("none", 2).to_svg(*drawing))
        for index in range(len(chart.labels) if self._is_last else 0):
            hover = column(index, 0, height, **{"class": "hover"})
            ET.SubElement(hover, "title").text = _reading(chart, index)
        return group


def svg(chart: Chart, width: int, height: int) -> Markup:
    drawing, drawn = leather.Chart(), chart.drawn
    known = [v for one in drawn for v in (*one.values, *one.lows) if v is not None]
    low, high = (units.decimal(pick(0, *known), chart.scale) for pick in (min, max))
    drawing.set_x_scale(leather.Ordinal(list(chart.labels)))
    drawing.add_y_scale(low, high)
    room = len(chart.labels) * max(map(len, chart.labels)) * _ROOM_FOR_LETTER
    drawing.add_x_axis(list(chart.labels)[:: room // width + 1])
    drawing.add_y_axis(tick_formatter=lambda value, *_: f"{value.normalize():,f}".replace("-", "−"))
    for one in drawn:
        exact = [None if v is None else units.decimal(v, chart.scale) for v in one.values]
        points = leather.Series(list(zip(chart.labels, exact, strict=True)))
        drawing.add_series(points, _Layer(chart, one, one is drawn[-1]))
    # Leather leaves a twentieth of the width on every side, and a row for its legend.
    margin, legend = width // 20, 18 * (len(drawn) > 1)
    whole = drawing.to_svg_group(width, height + 2 * margin + legend)
    whole.remove(whole[0])  # its background
    view = f"{margin - 4} {margin + legend - 10} {width - 2 * margin + 24} {height + 18}"
    root = ET.Element("svg", {"viewBox": view, "aria-hidden": "true"})
    root.append(whole)
    return Markup(ET.tostring(root, encoding="unicode"))


def _reading(chart: Chart, index: int) -> str:
    told = [
        f"{one.name}: {figure(one.values[index], chart.scale)} {chart.unit}"
        for one in chart.drawn
        if one.shape != "band" and one.values[index] is not None
    ]
    return "\n".join([chart.labels[index], *told])
