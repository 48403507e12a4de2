"""A file or a DataFrame, read once, so that its hash is of the very content that is priced."""

import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

from greeks.books.files import frame
from greeks.books.files.limits import MAX_BYTES, Line, check_bytes
from greeks.books.problems import Place, UnusableInputError
from sde.checks import InputError


class Source(NamedTuple):
    name: str
    content: bytes | list[Line]
    path: Path | None = None

    def sha256(self) -> str:
        content = self.content
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        return hashlib.sha256(data).hexdigest()


def load(given: Any, argument: str) -> Source:
    if isinstance(given, Source):
        return given
    if isinstance(given, str | os.PathLike):
        return _load_file(Path(given))
    if "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].DataFrame):
        name = f"{argument} DataFrame"
        return Source(name, frame.read_lines(given, name))
    raise InputError(argument, f"must be a path or a DataFrame, not a {type(given).__name__}.")


def _load_file(path: Path) -> Source:
    file = str(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise UnusableInputError(Place(file).say(f"cannot be read: {error.strerror}.")) from None
    check_bytes(len(data), MAX_BYTES, file)
    return Source(file, data, path.absolute())
