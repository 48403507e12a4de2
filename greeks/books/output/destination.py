"""Writing a result so that no reader ever sees half of it."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from greeks.books.problems import UnusableInputError


def is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_destination(path: Path, inputs: Iterable[Path], layout: str | None) -> None:
    """Refuse now what would otherwise fail, or do harm, after the whole run."""
    with _reporting(path):
        _check(path, inputs, layout)


def _check(path: Path, inputs: Iterable[Path], layout: str | None) -> None:
    if path.is_dir():
        raise UnusableInputError(f"{path}: is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise UnusableInputError(f"{path}: its folder does not exist. Create it first.")
    if path.suffix.lower() == ".xls":
        raise UnusableInputError(f"{path}: old workbooks are not written. Name an .xlsx file.")
    if path.suffix.lower() == ".xlsx" and layout:
        raise UnusableInputError(f"{path}: a workbook cannot be {layout}. Leave the format out.")
    if path.is_file() and any(each.is_file() and path.samefile(each) for each in inputs):
        raise UnusableInputError(f"{path}: is an input of this run. Give another name.")


def write_atomically(path: Path, data: bytes) -> None:
    with _reporting(path):
        if path.exists() and not path.is_file():  # a pipe or device must not be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnusableInputError(f"{path}: cannot be written: {error.strerror}.") from None


def _replace(path: Path, data: bytes) -> None:
    # Not tempfile, whose files only their owner may read.
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
