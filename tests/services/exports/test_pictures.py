from services.exhibits.description import Chart, Mark
from services.exports import pictures


def test_a_waterfalls_bars_are_equally_thick_centred_and_inside_the_axes():
    marks = [
        Mark(kind="bars", name="first", x=["a"], y=[4]),
        Mark(kind="bars", name="step", x=["b"], y=[5], low=[4]),
        Mark(kind="bars", name="last", x=["c"], y=[5]),
    ]
    chart = Chart(key="", title="", categories={x: x for x in "abc"}, marks=marks, horizontal=True)
    with pictures.drawn(chart, pictures.SIZES["page"]) as figure:
        axes = figure.axes[0]
        ends = [(round(bar.get_y(), 6), round(bar.get_y() + bar.get_height(), 6)) for bar in axes.patches]
        assert ends == [(-0.36, 0.36), (0.64, 1.36), (1.64, 2.36)]
        assert min(axes.get_ylim()) < -0.36 and max(axes.get_ylim()) > 2.36
