"""Filling in a page. Whatever came from a user's file is escaped, so it stays text."""

from collections.abc import Callable, Mapping

import jinja2

from greeks.books.spelling import printable


def filled(template: str, filters: Mapping[str, Callable[..., object]], **values: object) -> str:
    """A template, named by its path in the package, that extends `pages/page.html.jinja`.

    That takes a `heading`, a `title`, and a `record` of pairs to end with.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("greeks", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, **filters}
    return environment.get_template(template).render(values)
