"""Makes a figure's text fit: long titles are wrapped, and crowded ticks turned or thinned."""

import textwrap
from itertools import pairwise

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox

MAX_ROUNDS = 4
LONGEST_NUMBER = 4  # characters; crowded labels that are longer are turned, and these thinned


def _wrap(text: Text, room: float) -> bool:
    """Whether it had to be. `room` is in pixels, along the text."""
    box = text.get_window_extent()
    length = box.height if text.get_rotation() == 90 else box.width
    if length <= room or not text.get_text():
        return False
    lines = text.get_text().split("\n")
    characters = max(int(0.92 * max(map(len, lines)) * room / length), 6)
    text.set_text("\n".join(textwrap.fill(line, characters) for line in lines))
    return True


def _uncrowd(axis: Axis) -> bool:
    """Whether any two of its labels touched."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_major_ticks(), strict=False)
    labels = [
        label
        for place, tick in ticks
        for label in (tick.label1, tick.label2)
        if low <= place <= high and label.get_visible() and label.get_text()
    ]
    is_across = axis is axis.axes.xaxis
    gap = (
        axis.figure.dpi
        / 72
        * (1.5 if is_across and labels and not labels[0].get_rotation() else 0.1)
    )
    boxes: list[Bbox] = [label.get_window_extent().padded(gap) for label in labels]
    if not any(a.overlaps(b) for a, b in pairwise(boxes)):
        return False
    if not isinstance(axis.get_major_locator(), FixedLocator):
        axis.set_major_locator(MaxNLocator(max(len(labels) // 2, 1)))
    elif (
        is_across
        and not labels[0].get_rotation()
        and max(len(t.get_text()) for t in labels) > LONGEST_NUMBER
    ):
        axis.set_tick_params(labelrotation=90)
    else:
        kept = boxes[0]
        for label, box in zip(labels[1:], boxes[1:], strict=True):
            label.set_visible(not box.overlaps(kept))
            kept = box if label.get_visible() else kept
    return True


def _mend(figure: Figure) -> bool:
    """Whether anything was changed."""
    changed = []
    for part in (figure, *figure.subfigs):
        for text in part.texts:
            box = part.get_window_extent()
            room = box.height if text.get_rotation() == 90 else box.width
            changed.append(_wrap(text, 0.97 * room))
    for axes in filter(lambda axes: axes.axison, figure.axes):
        box = axes.bbox
        # A title may hang over its panel, but not over the figure's edge or into another.
        overhang = min(0.1 * figure.dpi, box.x0, figure.bbox.x1 - box.x1)
        changed += [
            _wrap(text, box.width + 2 * overhang) for text in (axes.title, axes.xaxis.label)
        ]
        changed += [_wrap(axes.yaxis.label, box.height + 0.2 * figure.dpi)]
    # Wrapping moves the panels, and a label that was thinned out would not come back.
    if not any(changed):
        changed = [
            _uncrowd(a) for axes in figure.axes if axes.axison for a in (axes.xaxis, axes.yaxis)
        ]
    return any(changed)


def lay_out(figure: Figure) -> None:
    """For good, since measuring text is most of a figure's cost, and each format would do it."""
    engine = figure.get_layout_engine()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():  # or the ticks are measured again, to place an empty label
            axis.set_label_coords(0.5, 0.5)
    for text in figure.findobj(Text):  # a ligature is hard to edit, and makes a PDF embed two fonts
        text.set_fontfeatures(["-liga"])
    for _ in range(MAX_ROUNDS):
        if engine and figure.axes:
            engine.execute(figure)
        if not _mend(figure):
            break
    figure.set_layout_engine(None)  # with "none", each save would draw the figure twice
