import numpy as np
import pytest
from matplotlib.figure import Figure

import mcmodel as mc
from mcmodel import images, plots
from mcmodel.examples import mosaic


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.draw_without_rendering()


def test_a_partition_shows_names_as_text_and_a_colour_for_each_cluster(ax):
    model = mc.Multicut.from_edge_list([("$\\bad{$", "b", 1), ("b", "c\n", -1)])
    places = {"$\\bad{$": (0, 0), "b": (1, 0), "c\n": (0, 1)}
    dots = plots.partition(model, mc.solve(model), places, ax).collections[-1]
    assert [text.get_text() for text in ax.texts] == ["$\\bad{$", "b", "c\\n"]
    assert dots.get_offsets().tolist() == [[0, 0], [1, 0], [0, 1]]
    first, second, third = dots.get_facecolors().tolist()
    assert first == second != third


@pytest.mark.parametrize(
    ("shape", "isolated"), [((1,), 0), ((1,), 400), ((6, 6), 2), ((20, 20), 5)]
)
def test_computed_places_keep_neighbours_close(ax, shape, isolated):
    edges, size = images.grid_edges(shape), np.prod(shape) + isolated
    model = mc.Multicut(edges, np.ones(len(edges)), size)
    places = plots.partition(model, np.zeros(size), ax=ax).collections[-1].get_offsets().data
    assert places.shape == (size, 2) and np.isfinite(places).all()
    lengths = np.linalg.norm(places[edges[:, 0]] - places[edges[:, 1]], axis=1)
    assert (lengths < np.ptp(places) / 4).all()


def test_outlines_run_between_the_pixels(ax):
    plots.segmentation([[0, 0, 1]], np.array([[0, 9, 255]], np.uint8), ax)
    assert [line.tolist() for line in ax.collections[0].get_segments()] == [
        [[1.5, -0.5], [1.5, 0.5]]
    ]
    with pytest.raises(mc.InputError, match="two axes"):
        plots.segmentation([0, 1], ax=ax)


def test_progress_ends_at_the_result(ax):
    result = mc.solve(mc.Multicut([(0, 1), (1, 2), (0, 2)], [2, 3, -4]))
    assert [line.get_ydata()[-1] for line in plots.progress(result, ax).lines] == [-2, -2]


def test_the_bars_of_a_presolve_add_up_to_all_nodes(ax):
    reduction = mc.presolve(mosaic(12), ["node"])
    widths = [bar.get_width() for bar in plots.presolve(reduction, ax).patches]
    assert sum(widths) == pytest.approx(100)
    assert widths[-1] == pytest.approx(100 * reduction.model.num_nodes / 144)


def test_annealing_ends_at_the_shares_of_the_labels(ax):
    model = mc.MultiwayCut([(0, 1), (1, 2), (2, 3)], [3, 2, 1], [0, 3])
    lines = plots.annealing(mc.solve(model, method="annealing"), ax).lines
    assert [line.get_ydata()[-1] for line in lines[:2]] == pytest.approx([75, 25], abs=1)
    with pytest.raises(mc.InputError, match="annealing"):
        plots.annealing(mc.solve(model), ax)


def test_a_result_displays_as_an_escaped_table():
    model = mc.Multicut.from_edge_list([("<b>", "x", 1)])
    model.must_link("<b>", "x")
    model.cannot_link("<b>", "x")
    page = mc.solve(model)._repr_html_()
    assert "infeasible" in page and "&lt;b&gt;" in page and "<b>" not in page
