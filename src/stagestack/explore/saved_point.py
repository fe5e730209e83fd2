"""Speed and throttle are no part of a machine, so a saved file keeps them in a comment at its head."""

import re

_OPENING = "Saved from the explorer at "
_HEAD = re.compile(r"(?:[ \t]*(?:#.*)?\r?\n)*")
_COMMENT = re.compile(rf"^# {_OPENING}(.*)\n", re.MULTILINE)
_VALUES = re.compile(r"(.+?) ?% speed, with the throttle at (.+?) ?%\.?\s*")


def point_note(speed: float, throttle: float) -> str:
    """The words of the comment."""
    return f"{_OPENING}{speed:.12g} % speed, with the throttle at {throttle:.12g} %."


def _comments(text: str) -> list[re.Match[str]]:
    head = _HEAD.match(text)
    return list(_COMMENT.finditer(text, 0, head.end() if head else 0))


def read_point(text: str) -> dict[str, str]:
    """The speed and throttle in a machine file's newest such comment, unchecked; nothing if it has none."""
    if not (comments := _comments(text)):
        return {}
    if not (values := _VALUES.fullmatch(comments[0][1])):
        raise ValueError(f'expected "# {point_note(85, 100)}"')
    return {"speed": values[1], "throttle": values[2]}


def without_older_points(text: str) -> str:
    """A file that has been saved again, with only its newest such comment."""
    for comment in reversed(_comments(text)[1:]):
        text = text[: comment.start()] + text[comment.end() :]
    return text
