"""Figures. Importing this package imports Matplotlib, but never pyplot or a window system."""

from .style import COLORS, MARKERS, check_figure_path, literal, new_figure, save_figure

__all__ = ["COLORS", "MARKERS", "check_figure_path", "literal", "new_figure", "save_figure"]
