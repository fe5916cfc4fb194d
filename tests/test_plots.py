"""What the figures show, and how they reach a file."""

import dataclasses
import errno
import io
import itertools
import os
import pickle
import re
import shutil
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from PIL import Image

from sionna_gscl import sim
from sionna_gscl.sim.results.rows import Configuration, Result

AWGN = Configuration("", 128, True, 64, hex(2**64 - 1), decoder="merge", channel="awgn")
STORED = Path(__file__).parent / "fixtures/results_1.csv"
KINDS = ["ebno", "tradeoff"]


def row(ebno_db=3, threshold=0, erasures=900, undetected=100, claimed=110, frames=10**5, **scheme):
    return Result(
        configuration=dataclasses.replace(AWGN, **scheme),
        ebno_db=ebno_db,
        threshold=threshold,
        frames=frames,
        errors=erasures + undetected,
        erasures=erasures,
        undetected=undetected,
        posterior_sum=claimed,
        posterior_norm=claimed / 100,
    )


def style_of(line):
    marker = line.get_marker()
    return line.get_linestyle(), "arrow" if isinstance(marker, Outline) else marker


def drawn(figure, value):
    return {style_of(line) for line in figure.axes[0].lines if value in line.get_ydata()}


def with_style(figure, linestyle, marker="None"):
    return [line for line in figure.axes[0].lines if style_of(line) == (linestyle, marker)]


def bars(figure):
    return [bar for bars in figure.axes[0].collections for bar in bars.get_segments()]


def legend_of(figure):
    """What is said once, and the entries."""
    title = " ".join(box.get_title().get_text() for box in figure.legends)
    return " ".join(title.split()), [x.get_text() for box in figure.legends for x in box.texts]


def ink_under(figure, boxes):
    """How many pixels of the rest of the figure, its grid and ticks aside, the legends cover."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    extents = [box.get_window_extent().extents.round().astype(int) for box in boxes]
    for box in boxes:
        box.set_visible(False)
    figure.axes[0].grid(visible=False, which="both")
    figure.axes[0].tick_params(which="both", color="white")
    image = np.array(Image.open(io.BytesIO(saved(figure, "png"))).convert("L"))[::-1]
    return sum(np.sum(image[low:high, left:right] < 250) for left, low, right, high in extents)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def saved(figure, suffix):
    figure.savefig(file := io.BytesIO(), format=suffix)
    return file.getvalue()


def test_what_the_plot_draws():
    counted, none = row(), row(4, erasures=50, undetected=0, claimed=0.1)
    wrong = row(undetected=300, claimed=20, label="wrong")
    figure = sim.plot_results([counted, none, wrong])
    assert drawn(figure, counted.tep) == {("-", "o")}
    assert drawn(figure, counted.uep) == {("--", "o")}
    assert drawn(figure, counted.uep_posterior) == {(":", ".")}
    assert drawn(figure, none.uep_interval[1]) == {("None", "arrow")}
    assert drawn(figure, wrong.uep) == {("--", "s")}
    assert drawn(figure, wrong.uep_posterior) == drawn(figure, 0) == set()
    assert drawn(figure, none.uep_posterior) == set()  # its interval is too wide
    assert counted.uep_interval in [tuple(bar[:, 1]) for bar in bars(figure)]


def test_the_longer_of_two_runs_is_drawn():
    short, long = row(), row(frames=10**6)
    for results in itertools.permutations([short, long]):
        (line,) = with_style(sim.plot_results(iter(results)), "-", "o")
        assert list(line.get_ydata()) == [long.tep]


@pytest.mark.parametrize("kind", KINDS)
def test_a_lists_posterior_looks_unlike_an_exact_one(kind):
    exact, short = row(), row(claimed=90, is_exact=False, decoder="list 2")
    figure = sim.plot_results([exact, short], kind=kind)
    assert {marker for _, marker in drawn(figure, short.uep_posterior)} == {"+"}
    assert {marker for _, marker in drawn(figure, exact.uep_posterior)} == {"."}
    assert {"posterior UEP", "posterior UEP (approx.)"} <= set(texts(figure))


def test_the_ml_bound():
    figure = sim.plot_results([dataclasses.replace(row(), ml_errors=700)])
    assert drawn(figure, 0.007) == {("None", "x")}


def test_the_tradeoff_has_a_curve_for_each_ebno_in_the_order_of_thresholds():
    counts = {0.1: (9000, 10), -np.inf: (0, 1000), 0: (10, 990), 0.05: (2900, 100)}
    results = [row(x, t, e * x, u) for x in (1, 2) for t, (e, u) in counts.items()]
    results += [row(1, t, 50_000 + 100_000 * t, 0) for t in (0.2, 0.4)]
    figure = sim.plot_results(results, kind="tradeoff")
    (first,), (second,) = (with_style(figure, "-", marker) for marker in "os")
    np.testing.assert_allclose(first.get_xydata()[:3], [[0.01, 0.01], [0.03, 1e-3], [0.0901, 1e-4]])
    np.testing.assert_allclose(second.get_xdata(), [0.01, 0.059, 0.1801])
    (bound,) = with_style(figure, "None", "arrow")
    np.testing.assert_allclose(bound.get_xydata(), [[0.7, 3.689e-5]], rtol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_five_schemes_differ_without_colour_and_share_one_upper_bound(kind):
    results = [row(erasures=100 * 3**i, label=str(i)) for i in range(5)]
    ebno_db = 3 if kind == "ebno" else 4  # so that these rows make second curves
    empty = [row(ebno_db, 1, 0, 0, 0, frames=10**5 + i, label=str(i)) for i in range(5)]
    figure = sim.plot_results(results + empty, kind=kind)
    lines = [x for x in figure.axes[0].lines if x.get_linestyle() == "-"]
    assert len({x.get_marker() for x in lines}) == len({x.get_color() for x in lines}) == 5
    assert len({(x.get_marker(), x.get_markerfacecolor()) for x in lines}) == len(lines) == 10
    arrows = [list(line.get_ydata()) for line in with_style(figure, "None", "arrow")]
    assert arrows == [[empty[0].uep_interval[1]]] * (2 if kind == "tradeoff" else 1)  # one leftward


@pytest.mark.parametrize("kind", KINDS)
def test_the_target_is_in_view_and_named(kind):
    figure = sim.plot_results([row(), row(4, undetected=10)], kind=kind, target_uep=1e-9)
    assert drawn(figure, 1e-9) == {("-", "None")}
    assert figure.axes[0].get_ylim()[0] < 1e-9
    assert "target UEP" in texts(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_a_count_of_rare_errors_is_the_measured_uep(kind):
    runs = tuple(x * 1e-9 for x in (1, 2) * 4)
    rare = dataclasses.replace(row(undetected=0, claimed=0), rare_runs=runs)
    failed = dataclasses.replace(rare, ebno_db=4, rare_runs=(np.inf,) * 8)
    figure = sim.plot_results([rare, failed], kind=kind)
    assert drawn(figure, rare.uep_rare) == {("--" if kind == "ebno" else "-", "o")}
    assert rare.uep_rare_interval in [tuple(bar[:, 1]) for bar in bars(figure)]
    assert figure.axes[0].get_ylim()[0] < 1.5e-9
    assert drawn(figure, failed.uep_interval[1]) == {("None", "arrow")}


def test_what_the_curves_share_is_said_once():
    lists = [row(decoder=f"list {size}", is_exact=False, erasures=size * 100) for size in (2, 8)]
    shared, entries = legend_of(sim.plot_results(lists))
    assert (shared, entries[:3]) == (
        "(128,64), polar with γ = 0, AWGN, $T = {0}$",
        ["SCL-2", "SCL-8", "TEP"],
    )
    shared, entries = legend_of(sim.plot_results([row(threshold=t) for t in (0.1, 0.100001)]))
    assert shared == "(128,64), polar with γ = 0, exact, AWGN"
    assert entries[:2] == ["$T = {0.1}$", "$T = {0.100001}$"]
    _, entries = legend_of(sim.plot_results([row(label="a"), row(threshold=1, label="b")]))
    assert entries[:2] == ["a, $T = {0}$", "b, $T = {1}$"]


def test_calibrated_points_make_one_curve():
    figure = sim.plot_results([row(2, 0.09), row(3, 0.07), row(4, -np.inf)])
    (line,) = with_style(figure, "-", "o")
    assert list(line.get_xdata()) == [2, 3, 4]
    assert "$T$ set for each point" in legend_of(figure)[0]


def test_coinciding_curves_stay_visible_and_equal_names_are_numbered():
    figure = sim.plot_results([row(label="a"), row(label="a", precision="double")])
    (below,), (above,) = (with_style(figure, "-", marker) for marker in "os")
    assert below.get_markersize() > 1.5 * above.get_markersize()
    assert {"a #1", "a #2"} <= set(texts(figure))


def test_too_many_curves_get_a_warning():
    with pytest.warns(UserWarning, match="look alike"):
        sim.plot_results([row(threshold=t, label=name) for t in range(14) for name in "ab"])


def test_bounds_against_ebno():
    figure = sim.plot_results([row(2), row(3.5, erasures=1, undetected=1)], bounds=True)
    for style, expected in ("-", [4.2e-3, 4.8e-4, 3.0e-5]), ("-.", [7.8e-3, 1.1e-3, 9.5e-5]):
        (line,) = with_style(figure, style)
        np.testing.assert_allclose(np.interp([2, 2.5, 3], *line.get_data()), expected, rtol=0.06)


def test_bounds_in_the_tradeoff():
    figure = sim.plot_results([row(3.15, crc="CRC11")], kind="tradeoff", bounds=True)
    (converse,), (random_coding,) = with_style(figure, "-"), with_style(figure, "-.")
    assert set(converse.get_xdata()) == {sim.converse_bound(128, 64, 3.15)}
    assert figure.axes[0].get_xlim()[0] < converse.get_xdata()[0]
    np.testing.assert_allclose(random_coding.get_xydata()[7], [1e-3, 1e-3 / 2**7], rtol=0.05)
    assert {"TEP converse (approx.)", "random coding (approx.)"} <= set(texts(figure))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "scheme", [{"channel": "", "decoder": ""}, {"channel": "rayleigh"}, {"n": 4, "k": 2}]
)
def test_no_bounds_where_they_do_not_hold(kind, scheme):
    with pytest.warns(UserWarning, match="Bounds are left out"):
        figure = sim.plot_results([row(**scheme)], kind=kind, bounds=True)
    assert with_style(figure, "-.") == with_style(figure, "-") == []


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_far_from_the_results(kind):
    results = [row(20, erasures=0, undetected=0, claimed=0), row(-20)]
    figure = sim.plot_results(results, kind=kind, bounds=True)
    assert 1e-16 < figure.axes[0].get_ylim()[0] < results[0].uep_interval[1]
    assert saved(figure, "svg")


@pytest.mark.parametrize("label", ["=1+1", "-3 dB", "'x", "_$\\oops$, é;", "5 $", "$L = 8$"])
def test_labels_stay_text(label):
    figure = sim.plot_results([row(label=label)], title=label)
    assert saved(figure, "svg")
    assert texts(figure).count(label) == 2
    assert figure.axes[0].title.get_parse_math() == (label.count("$") == 0 or "L" in label)


@pytest.mark.parametrize("is_own", [False, True])
def test_fonts_are_truetype_and_the_settings_stay(is_own):
    before = dict.copy(mpl.rcParams)
    figure = sim.plot_results(
        [row(), row(threshold=-np.inf)], ax=Figure().gca() if is_own else None
    )
    for pdf in saved(figure, "pdf"), saved(pickle.loads(pickle.dumps(figure)), "pdf"):
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        fonts = set(re.findall(rb"/BaseFont /\w+\+(STIX|DejaVu)", pdf))
        assert fonts == {b"DejaVu" if is_own else b"STIX"}
    assert dict.copy(mpl.rcParams) == before


def test_pdf_pages_keep_the_callers_font_type():
    figure, files = sim.plot_results([row()]), []
    figure.set_layout_engine("none")
    for save in figure.savefig, lambda *a, **k: Figure.savefig(figure, *a, **k):
        with PdfPages(file := io.BytesIO(), metadata={"CreationDate": None}) as pages:
            save(pages, format="pdf")
        files.append(file.getvalue())
    assert files[0] == files[1]


@pytest.mark.parametrize("size", [None, 2.5, 7, (3.3, 3)])
def test_the_legend_fits_the_size_and_covers_nothing(size):
    results = [row(label=f"scheme {i} with a very long name " * (1 + i % 2)) for i in range(5)]
    figure = sim.plot_results(results, "a long title " * 8, size=size)
    figure.draw_without_rendering()
    wanted = np.atleast_1d(size or 3.5)
    np.testing.assert_array_equal(figure.get_size_inches()[: len(wanted)], wanted)
    for artist in *figure.legends, figure.axes[0].title:
        assert all(figure.bbox.contains(*corner) for corner in artist.get_window_extent().corners())
    assert ink_under(figure, figure.legends) == 0


def falling(schemes):
    return [
        row(x, 0, (i + 1) * 10 ** (4 - x), (i + 1) * 10 ** (3 - x), 0, 10**6, label=f"scheme {i}")
        for i in range(schemes)
        for x in range(4)
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_the_legend_takes_free_corners(kind):
    figure = sim.plot_results(falling(2), kind=kind)
    assert ink_under(figure, figure.legends) == 0
    corners = np.vstack([box.get_window_extent().corners() for box in figure.legends])
    assert figure.axes[0].bbox.count_contains(corners) == len(corners)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_legend_covers_nothing_in_the_callers_small_axes(layout):
    ax = Figure((3, 3), layout=layout).gca()
    assert ink_under(sim.plot_results(falling(6), ax=ax, target_uep=2e-5), [ax.get_legend()]) == 0


def test_drawing_into_the_callers_axes():
    figure = Figure()
    other, ax = figure.subplots(2)
    ax.set_title("mine")
    ax.plot([3], [0.5], label="my curve")
    assert sim.plot_results([row(label="ours")], ax=ax) is figure
    assert (len(other.lines), len(figure.legends), ax.get_title()) == (0, 0, "mine")
    for legend in ax.get_legend(), ax.legend():
        assert [text.get_text() for text in legend.get_texts()][:2] == ["my curve", "ours"]


def test_a_notebook_shows_the_figure():
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    data, _ = formatter.format(sim.plot_results([row()]))
    assert data["image/png"].startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"results": []}, "no results"),
        ({"kind": "roc"}, '"tradeoff"'),
        ({"bounds": "no"}, "True or False"),
        ({"target_uep": 0}, "between 0 and 1"),
        ({"target_uep": "1e-5"}, "target_uep"),
        ({"size": (800, 600)}, "inches"),
        ({"size": (3, 3, 3)}, "a width and a height"),
        ({"size": "3x2"}, "size"),
        ({"size": (2, 1.5), "results": [row(label=str(i)) for i in range(9)]}, "no room"),
        ({"size": 3, "ax": Figure().gca()}, "either"),
        ({"results": "r.csv"}, "read_results"),
        ({"ax": Figure()}, "one Matplotlib Axes"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sim.plot_results(**{"results": [row()]} | options)


@pytest.fixture
def plot(run):
    def plot(line):
        status, _, error = run(f"plot {line}")
        return status, error

    shutil.copy(STORED, "r.csv")
    return plot


@pytest.mark.parametrize("size", ["4 3", "4x3"])
def test_the_command(plot, size):
    assert plot(f"r.csv --kind tradeoff --size {size}") == (0, "")
    with Image.open("r.png") as image:
        assert image.size == (1200, 900)


def test_the_command_picks_points(plot):
    assert plot("r.csv --ebno 4 --kind tradeoff --bounds --target-uep 1e-5 --out r.SVG") == (0, "")
    svg = Path("r.SVG").read_text("utf-8")
    assert ("$4$ dB" in svg, "$2$ dB" in svg, "random coding" in svg) == (True, False, True)
    assert "target UEP" in svg
    assert "choose from 2, 4." in plot("r.csv --ebno 99")[1]
    assert "No result has --thresholds 99" in plot("r.csv --thresholds 99")[1]


@pytest.mark.parametrize(
    ("line", "encoding"),
    [("fig.png", "utf-8"), ("r.csv --out fig.png", "utf-16"), ("r.csv --out link.pdf", "utf-8")],
)
def test_no_figure_replaces_results(plot, line, encoding):
    content = STORED.read_text("utf-8").encode(encoding)
    Path("fig.png").write_bytes(content)
    Path("link.pdf").symlink_to("fig.png")
    status, error = plot(line)
    assert (status, "holds results" in error) == (1, True)
    assert Path("fig.png").read_bytes() == content


def test_a_figure_is_replaced_whole_or_not_at_all(plot, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for title in "first", "ebno_db":
        assert plot(f"r.csv --out r.svg --title {title}")[0] == 0
    old = Path("r.svg").read_text("utf-8")
    assert title in old
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space" in plot("r.csv --out r.svg")[1]
    assert Path("r.svg").read_text("utf-8") == old
    assert sorted(os.listdir()) == ["r.csv", "r.svg"]
