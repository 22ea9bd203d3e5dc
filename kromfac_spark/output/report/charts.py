"""Line and bar charts as inline SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.output.report.markup import Markup, tag

WIDTH, HEIGHT = 520, 290
LEFT, RIGHT, TOP, BOTTOM = 72, WIDTH - 18, 14, HEIGHT - 44
MOST_POINTS = 400


class Line(NamedTuple):
    name: str
    x: np.ndarray
    y: np.ndarray


class Axis(NamedTuple):
    """Maps values, from the first tick to the last, onto pixels."""

    ticks: Floats | Ints
    start: float
    end: float
    log: bool = False

    @staticmethod
    def over(values: Floats | Ints, start: float, end: float, log: bool = False) -> "Axis":
        low, high = float(values.min()), float(values.max())
        if log:
            first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
            return Axis(10.0 ** np.arange(first, max(last, first + 1) + 1), start, end, log)
        span = max(high - low, abs(high) * 1e-7) if high > low else abs(high) / 10 or 1
        steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(span / 5))
        step = max(steps[steps >= span / 5][0], 1 if values.dtype.kind == "i" else 0)
        first = math.floor(low / step)
        return Axis(step * np.arange(first, max(math.ceil(high / step), first + 1) + 1), start, end)

    def __call__(self, values: Floats | Ints) -> Floats:
        scale = np.log10 if self.log else np.asarray
        return np.interp(scale(values), scale(self.ticks[[0, -1]]), (self.start, self.end))

    def labels(self) -> list[str]:
        if self.log:
            return [_compact(tick, tick) for tick in self.ticks]
        step = self.ticks[1] - self.ticks[0]
        return [_compact(tick, step, abs(self.ticks).max()) for tick in self.ticks]


def line_chart(
    lines: Sequence[Line],
    x_title: str,
    y_title: str,
    *,
    log: bool = False,
    mark: tuple[int, str] | None = None,
) -> Markup:
    """`mark` is an x on the first line, and its label."""
    across = Axis.over(np.concatenate([line.x for line in lines]), LEFT, RIGHT, log)
    up = Axis.over(np.concatenate([line.y for line in lines]), BOTTOM, TOP, log)
    parts = _frame(across(across.ticks), across.labels(), up, x_title, y_title)
    for colour, line in reversed(list(enumerate(lines))):
        x, y = across(line.x), up(line.y)
        if len(x) > MOST_POINTS:  # one point for each pixel across, and the lowest
            kept = np.union1d(np.unique(x.round(), return_index=True)[1], [len(x) - 1, y.argmax()])
            x, y = x[kept], y[kept]
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
        parts.append(tag("polyline", points=points, class_=f"line c{colour}"))
        if len(x) <= 30:
            dots = zip(x, y, strict=True)
            parts += [tag("circle", cx=a, cy=b, r=2.5, class_=f"solid c{colour}") for a, b in dots]
    if mark is not None:
        at = np.searchsorted(lines[0].x, mark[0])
        a, b = float(across(lines[0].x)[at]), float(up(lines[0].y)[at])
        side, offset = ("end", -8) if a > WIDTH / 2 else ("start", 8)
        parts += [
            tag("path", d=f"M{a:.1f} {TOP}V{BOTTOM}", class_="marker c1"),
            tag("circle", cx=a, cy=b, r=5, class_="solid c1"),
            tag("text", mark[1], x=a + offset, y=TOP + 16, text_anchor=side, class_="note c1"),
        ]
    keys = [tag("span", tag("i", class_=f"swatch c{i}"), line.name) for i, line in enumerate(lines)]
    legend = tag("p", *keys, class_="legend") if len(lines) > 1 else None
    return tag("div", svg(parts, f"{y_title} by {x_title}"), legend)


def bar_chart(labels: Sequence[str], counts: Ints, x_title: str, y_title: str) -> Markup:
    up = Axis.over(np.append(counts + counts // 12, 0), BOTTOM, TOP)
    slot = (RIGHT - LEFT) / len(labels)
    centres, width = LEFT + slot * (np.arange(len(labels)) + 0.5), min(slot * 0.72, 64.0)
    parts = _frame(centres, labels, up, x_title, y_title)
    for x, y, count in zip(centres, up(counts), counts.tolist(), strict=True):
        box = {"x": x - width / 2, "y": y, "width": width, "height": BOTTOM - y}
        parts.append(tag("rect", **box, rx=2, class_="solid c0"))
        parts.append(tag("text", f"{count:,}", x=x, y=y - 4, text_anchor="middle", class_="count"))
    return svg(parts, f"{y_title} by {x_title}")


def svg(parts: Sequence[Markup], label: str) -> Markup:
    return tag("svg", *parts, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=label)


def _frame(at: Floats, labels: Sequence[str], up: Axis, x_title: str, y_title: str) -> list[Markup]:
    parts = [
        tag("text", label, x=x, y=BOTTOM + 17, text_anchor="middle")
        for x, label in zip(at, labels, strict=True)
    ]
    for y, label in zip(up(up.ticks), up.labels(), strict=True):
        parts.append(tag("path", d=f"M{LEFT} {y:.1f}H{RIGHT}", class_="grid"))
        parts.append(tag("text", label, x=LEFT - 7, y=y + 4, text_anchor="end"))
    turn = f"translate(11 {(TOP + BOTTOM) // 2}) rotate(-90)"
    return [
        *parts,
        tag("text", x_title, x=(LEFT + RIGHT) // 2, y=HEIGHT - 5, text_anchor="middle"),
        tag("text", y_title, transform=turn, text_anchor="middle"),
    ]


def _compact(value: float, step: float, largest: float | None = None) -> str:
    """Such as 1.25M, with just enough digits to tell ticks `step` apart."""
    size = abs(value) if largest is None else largest
    units = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
    unit, suffix = next((pair for pair in units if size >= pair[0]), (1, ""))
    digits = max(0, -math.floor(math.log10(step / unit) + 1e-6))
    return f"{value / unit:.{digits}f}{suffix}".replace("-", "−") if value else "0"
