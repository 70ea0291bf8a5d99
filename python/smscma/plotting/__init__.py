"""Every figure. It knows no kind of experiment: it draws the plain rows of `sources.py`.

`tables/` reads other people's curves, `chart.py` sorts rows into curves, `wording.py` names them,
and `drawing.py` draws them. Matplotlib is imported only to draw, and never pyplot.
"""

from .style import COLORS, MARKERS, check_figure_path, literal, new_figure, save_figure

__all__ = ["COLORS", "MARKERS", "check_figure_path", "literal", "new_figure", "save_figure"]
