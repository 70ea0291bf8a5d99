"""Legends, pens and axes, on plain rows and on sweeps."""

from itertools import product

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import smscma
from smscma.cli import main
from smscma.plotting.chart import Chart
from smscma.plotting.drawing import draw
from smscma.plotting.look import Look
from smscma.plotting.sources import Sample, Source
from smscma.sweep import plot_results, save_results, simulate

BPSK = smscma.System(smscma.Codebook([[[1, -1]]]))
SCHEMES = ("qam4", "musa-4x6", "mimo-6", "oma-4:16")


def source(name="mpa", y="ber", values=(0.1, 0.01), label="", **settings):
    rows = (
        {"snr_db": 2 * n, y: v, f"{y}_low": 0.9 * v, f"{y}_high": 1.1 * v or 1e-4}
        for n, v in enumerate(values)
    )
    return Source([Sample(row, name, settings=settings) for row in rows], "snr_db", [y], label)


def names(*sources):
    return Chart.of(sources).names


def eight(**look):
    sources = [
        source(detector, values=(0.3, 0.1 / n, 0.01 / n), codebook=codebook)
        for n, (codebook, detector) in enumerate(product(SCHEMES, ("ep:10", "mmse")), 1)
    ]
    figure = draw(Chart.of(sources), None, Look(**look))
    figure.draw_without_rendering()
    return figure, figure.axes[0]


def pens(axes):
    lines = axes.get_legend().get_lines()
    return [(line.get_color(), line.get_linestyle(), line.get_marker()) for line in lines]


def pattern(items):
    return "".join(str([*dict.fromkeys(items)].index(item)) for item in items)


def sweep(snr_db=(0, 2), **options):
    return simulate(BPSK, "mpa", snr_db, max_symbols=200, workers=1, **options)


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_a_legend_names_the_channel_that_differs_between_sweeps(tmp_path):
    channels = [
        smscma.ChannelModel("tdl-a", delay_spread=30e-9),
        smscma.ChannelModel("tdl-c"),
        smscma.ChannelModel("rayleigh"),
    ]
    sweeps = [sweep(channel=channel, seed=seed) for seed, channel in enumerate(channels)]
    save_results(sweeps[0], tmp_path / "a.csv")
    figure = plot_results([tmp_path / "a.csv", *sweeps[1:]], arrows=False)
    assert legend(figure) == ["tdl-a, 30 ns", "tdl-c, 300 ns", "rayleigh"]


def test_a_label_stands_for_its_sweeps_settings_unless_it_is_shared():
    assert names(source(label="A", fading="awgn"), source(fading="tdl-a")) == ["A", "tdl-a"]
    twins = [source(label="A", downlink=down, code="conv:9") for down in (False, True)]
    assert names(*twins, source(label="B", code=None)) == ["A: no downlink", "A: downlink", "B"]


def test_a_list_of_decibels_is_short():
    sources = source(power_offsets_db="[]"), source(power_offsets_db="[0.0, -1.5]")
    assert names(*sources) == ["no power offsets", "power offsets = [0, -1.5] dB"]


def test_a_seed_and_then_the_sweeps_number_are_the_last_resort():
    assert names(source(seed=1), source(seed=2)) == ["seed = 1", "seed = 2"]
    assert names(source(seed=1), source(seed=1)) == ["sweep 1", "sweep 2"]


@pytest.mark.parametrize(
    ("spellings", "short"),
    [
        (["nets/mine.py:Net:ds=3e-08", "mpa:5"], ["Net", "mpa:5"]),
        (["m.py:Net:a=1,b=2", "m.py:Net:a=1,b=3"], ["Net:b=2", "Net:b=3"]),
        (["m.py:Net:a=1:b=2", "m.py:Net:a=3:b=2"], ["Net:a=1", "Net:a=3"]),
        (["old/m.py:Net", "new/m.py:Net"], ["old/m.py:Net", "new/m.py:Net"]),
        (["fcsd:5,10,8", "fcsd:5,10,9"], ["fcsd:5,10,8", "fcsd:5,10,9"]),
    ],
)
def test_a_spelling_keeps_only_what_sets_it_apart(spellings, short):
    assert names(*map(source, spellings)) == short


@pytest.mark.parametrize(
    ("y", "values", "scale"),
    [
        ("per", (0.5, 0.1), "log"),
        ("foo", (0.5, 0.1), "log"),
        ("throughput", (0.1, 0.5), "linear"),
        ("mean_attempts", (3, 1), "linear"),
    ],
)
def test_any_rate_is_drawn_on_the_scale_that_suits_it(y, values, scale):
    axes = draw(Chart.of([source(y=y, values=values)]), None, Look()).axes[0]
    assert (axes.get_yscale(), tuple(axes.lines[0].get_ydata())) == (scale, values)


def test_packet_and_frame_errors_share_a_figure():
    chart = Chart.of([source("a", "per"), source("b", "fer", (0.2, 0.3))])
    assert [curve.values() for curve in chart.curves] == [[0.1, 0.01], [0.2, 0.3]]


@pytest.mark.parametrize(
    ("look", "colors", "dashes"),
    [
        ({}, "01010101", "00112233"),
        ({"color": "codebook"}, "00112233", "01010101"),
        ({"dash": "detector"}, "00112233", "01010101"),
        ({"color": "file", "dash": "detector"}, "01234567", "01010101"),
    ],
)
def test_one_setting_picks_the_colour_and_another_the_dash(look, colors, dashes):
    assert [*map(pattern, zip(*pens(eight(**look)[1]), strict=True))][:2] == [colors, dashes]


def test_markers_tell_apart_what_colour_and_dash_do_not():
    assert len(set(pens(eight(color="detector", dash="detector")[1]))) == 8


def test_eight_names_stand_under_a_columns_axes_and_leave_them_alone():
    figure, axes = eight(style="column")
    _, bare = eight(style="column", legend="none")
    box = axes.get_legend().get_window_extent()
    assert figure.bbox.count_contains(box.corners()) == 4
    assert box.y1 <= axes.xaxis.label.get_window_extent().y0
    assert (figure.get_figwidth(), axes.get_ylim()) == (3.5, bare.get_ylim())
    assert axes.bbox.size == pytest.approx(bare.bbox.size, rel=0.03)


def test_a_legend_inside_keeps_the_limits_that_were_given():
    _, axes = eight(style="column", legend="inside", ylim=(1e-3, 1))
    assert axes.get_ylim() == (1e-3, 1)
    assert axes.bbox.count_contains(axes.get_legend().get_window_extent().corners()) == 4


def test_a_dash_dotted_sample_shows_a_dot_on_each_side_of_its_marker():
    figure, axes = eight(style="column")
    figure.set_dpi(600)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    inked = np.asarray(canvas.buffer_rgba())[::-1, :, 0] < 128

    def dots(style):
        line = next(line for line in axes.get_legend().get_lines() if line.get_linestyle() == style)
        (left, y), *_, (right, _) = line.get_transform().transform(line.get_xydata()).astype(int)
        edges = np.flatnonzero(np.diff(inked[y, left - 5 : right + 5]))
        points = (edges[1::2] - edges[::2])[:-1] * 72 / 600  # the last stroke may be cut short
        return np.count_nonzero((points > 0.85) & (points < 1.2))

    assert dots("-.") >= 2 > dots("--")


def test_the_command_sets_limits_labels_and_names(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("smscma.plotting.drawing.save_figure", lambda f, *_: figures.append(f))
    save_results(sweep([0, 80], vary={"rx": [1, 2]}), tmp_path / "a.csv")
    flags = "--xlim -1 auto --ylim 1e-5 1 --xlabel $x$ --ylabel y --names one two --dash rx"
    for more in [], ["--no-arrows"]:
        assert main(["plot", str(tmp_path / "a.csv"), *flags.split(), *more]) == 0
    assert [*map(legend, figures)] == [["one", "two", "no errors: upper bound"], ["one", "two"]]
    axes = figures[1].axes[0]
    assert (axes.get_xlim()[0], axes.get_ylim()) == (-1, (1e-5, 1))
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"\$x\$", "y")
    assert [pen[1] for pen in pens(axes)] == ["-", "--"]
    assert max(x for line in axes.lines for x, y in line.get_xydata() if y > 0) == 0


def test_several_columns_of_a_sweep_are_several_curves():
    results = sweep()
    figure = plot_results(results, columns=["ber", "ber_high"])
    assert legend(figure) == ["ber", "ber_high"]
    assert list(figure.axes[0].lines[2].get_ydata()) == [point.ber_high for point in results]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["a"]}, "each of the 6 curves, got 1: they are rx = 1; rx = 2"),
        ({"color": "speed"}, "here rx_antennas, got 'speed'"),
        ({"dash": "rx"}, "5 dashes, and rx has 6 values"),
        ({"ylim": (0, 1)}, "above 0 on a logarithmic axis"),
        ({"xlim": (2, 1)}, "low end first"),
        ({"xlim": 3}, "two numbers"),
        ({"ylim": (float("nan"), 1)}, "finite"),
        ({"legend": "top"}, "inside or outside or none"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        plot_results(sweep(vary={"rx": range(1, 7)}), **options)


@pytest.mark.parametrize("limits", [{"ylim": (2, None)}, {"xlim": (None, -5)}])
def test_one_end_of_an_axis_may_not_pass_the_other(limits):
    with pytest.raises(ValueError, match="give both its ends"):
        draw(Chart.of([source()]), None, Look(**limits))


def test_a_missing_rate_is_called_as_it_was_asked_for():
    with pytest.raises(ValueError, match="sweep 2 has no numbers in a column per"):
        Chart.of([source(y="per"), source(y="ber")])


def test_values_that_are_paired_with_x_stand_on_its_ticks_and_cut_no_curve():
    vary = {"rx,estimation_error": [(1, 0.1), (2, 0.2)], "seed": [0, 1]}
    results = simulate(BPSK, "ml", 0, vary=vary, max_symbols=100, workers=1)
    (axes,) = plot_results(results, x="rx").axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["seed = 0", "seed = 1"]
    assert list(axes.lines[0].get_xdata()) == [1, 2]
    assert axes.get_xticklabels()[1].get_text() == "2\nestimation error = 0.2"


def test_columns_may_be_listed_with_commas_unless_a_heading_has_them(tmp_path):
    (path := tmp_path / "t.csv").write_text('snr,M,Nr,a,b,"a,c"\n0,2,1,.1,.2,.3\n0,2,2,.4,.5,.6\n')

    def drawn(columns):
        (axes,) = plot_results(path, columns=columns, by="M,Nr").axes
        return sorted(y for line in axes.lines for y in line.get_ydata())

    assert drawn("a,b") == [0.1, 0.2, 0.4, 0.5]
    assert drawn("a,c") == [0.3, 0.6]
