"""What is wrong with the text of a figure, as it is drawn."""

import io
from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text


def faults_in(figure):
    """Labels that overlap, are cut by the figure's edge, or are under 6 pt."""
    drawn, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer).padded(-0.3)

    with patch.object(Text, "draw", recording):
        figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    page = figure.bbox
    faults = [f"small: {text.get_text()}" for text in drawn if text.get_fontsize() < 6]
    faults += [
        f"cut: {text.get_text()}"
        for text, box in drawn.items()
        if not (page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1))
    ]
    return faults + [
        f"overlap: {a.get_text()} and {b.get_text()}"
        for a, b in combinations(drawn, 2)
        if drawn[a].overlaps(drawn[b])
    ]
