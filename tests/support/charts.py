"""One small chart of each kind."""

from services.exhibits.description import Chart, Heat, Mark, Rule


def _chart(categories, *marks, **rest):
    named = None if categories is None else {x: x for x in categories}
    return Chart(key="", title="Chart", units="%", categories=named, marks=list(marks), **rest)


# From 4 up to 6, down through zero to -3 and to -5, and back through zero to 1.
WATERFALL = _chart(
    "sabcde",
    Mark(kind="bars", name="Start", x=["s"], y=[4]),
    Mark(kind="bars", name="Rise", x=list("abcd"), low=[4, None, None, -5], y=[6, None, None, 1], colour=1),
    Mark(kind="bars", name="Fall", x=list("abcd"), low=[None, 6, -3, None], y=[None, -3, -5, None], colour=2),
    Mark(kind="bars", name="End", x=["e"], y=[1], colour=3),
    horizontal=True,
)
BOXES = _chart(
    "ab",
    Mark(kind="range", name="Box", x=["a", "b"], low=[-1, 2], y=[3, 7], opacity=0.55),
    Mark(kind="points", name="Outliers", x=["a", "a", "b"], y=[8, 9, 10]),
    horizontal=True,
)
CAPITAL = _chart(
    "abc",
    Mark(kind="bars", name="Growth", x=list("abc"), y=[1, -1, 2]),
    Mark(kind="band", name="Band", x=list("abc"), low=[9, 8, 7], y=[13, 14, 15]),
    Mark(kind="line", name="Quarterly", x=["a", "c"], y=[12, 11]),
    rules=[Rule(axis="y", at=10, label="Minimum")],
)
HISTOGRAM = _chart(
    None, Mark(kind="area", name="Losses", x=[1, 2, 3], y=[0, 70, 30]), rules=[Rule(axis="x", at=2.5, label="VaR")]
)
HEAT = _chart("ab", heat=Heat(rows=["x", "y"], values=[[1, 0.8], [0.8, None]], limits=(-1, 1), diverging=True))
EVERY_KIND = [WATERFALL, BOXES, CAPITAL, HISTOGRAM, HEAT]
