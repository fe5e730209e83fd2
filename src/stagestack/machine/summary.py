"""Names, keys and facts in a few words, for a message, a prompt or a notebook."""

from collections.abc import Iterable
from html import escape

_MOST_NAMED = 4


def shortened(text: str, most: int = 80) -> str:
    """Users' text on one line, with control characters spelled out."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def listed(names: Iterable[str], most: int = 6) -> str:
    """The first few of some names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shortened(name, 40) for name in names[:most]) + more


def keys_of(places: Iterable[tuple[int, str]]) -> str:
    """Keys of stages, each given with its stage's number: those of the first stage in full, then the other stages."""
    places = list(places)
    first = places[0][0]
    named = ", ".join([f"stage[{first}].{key}" for number, key in places if number == first][:_MOST_NAMED])
    others = sorted({number for number, _ in places} - {first})
    if not others:
        return named
    several = f"stages {others[0]} to {others[-1]}" if others[-1] - others[0] == len(others) - 1 > 1 else ""
    return f"{named} (and {several or 'stage' + 's' * (len(others) > 1) + ' ' + ', '.join(map(str, others))})"


def html_block(title: str, *parts: str) -> str:
    """Some HTML under a title of plain text. The classes keep a notebook from reading `$` as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>{"".join(parts)}</div>'


def html_facts(facts: dict[str, str]) -> str:
    """A table of names and plain text."""
    left = 'style="text-align: left"'
    rows = (f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts.items())
    return f"<table>{''.join(rows)}</table>"
