"""Signatures as text, and the changes to one that would break a call."""

import inspect

_MARKS = ("*", "/")
#: How a dataclass shows a default that it makes anew each time. It says nothing of the value.
_FACTORY = "<factory>"


def written(function):
    """The parameters as in a `def`, without annotations: `["model", "*", "seed=0"]`."""
    words, previous = [], None
    for p in inspect.signature(function).parameters.values():
        if previous == p.POSITIONAL_ONLY != p.kind:
            words.append("/")
        if p.kind == p.KEYWORD_ONLY and previous not in (p.KEYWORD_ONLY, p.VAR_POSITIONAL):
            words.append("*")
        words.append(str(p.replace(annotation=p.empty)))
        previous = p.kind
    return words + ["/"] * (previous == inspect.Parameter.POSITIONAL_ONLY)


def _offers(words):
    """The ways in which a call may pass, or leave out, each parameter."""
    keywords_from = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
    names_from = words.index("/") if "/" in words else 0
    positional = [word.partition("=")[0] for word in words[:keywords_from] if word != "/"]
    return {
        *(f"{name} at position {k}" for k, name in enumerate(positional)),
        *(f"{word.partition('=')[0]} by name" for word in words[names_from:] if word not in _MARKS),
        *(f"the default {word}" for word in words if "=" in word and _FACTORY not in word),
    }


def _required(words):
    return {word for word in words if word.isidentifier()}


def breaks(released, today):
    lost = [f"lost {offer}" for offer in _offers(released) - _offers(today)]
    return sorted(lost + [f"requires {name}" for name in _required(today) - _required(released)])
