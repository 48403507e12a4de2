"""Figures as images that a page can hold."""

import base64
import io
import re

from matplotlib.figure import Figure, FigureBase

#: The part of an element's id that Matplotlib draws at random.
_RANDOM_ID = re.compile(rb'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))(\w+)[0-9a-f]{10}\b')


def address(figure: FigureBase) -> str:
    assert isinstance(figure, Figure)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(_renumbered(image.getvalue())).decode()


def _renumbered(svg: bytes) -> bytes:
    """With ids counted from 0, so that a rerun saves the same file."""
    numbers: dict[bytes, int] = {}
    return _RANDOM_ID.sub(lambda id: id[1] + b"%d" % numbers.setdefault(id[0], len(numbers)), svg)
