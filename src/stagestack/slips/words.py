"""Naming the keys that share a slip."""

from collections.abc import Iterable

_MOST_NAMED = 4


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
