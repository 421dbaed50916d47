"""The library's advice, in the command line's words. What the user typed is never changed."""

import re
from collections.abc import Sequence
from pathlib import Path

_OPTIONS = (
    "dt|group|domain|sample_format|length_units|variable|fmin|fmax|scale|window_length|min_angle|max_angle|"
    "pool|resolution|length|window|deviation|datum|columns|units|target|gain_limit_db|statistic|"
    "wavelet|background"
)
_ALONE = r"(?<![\w/\\.=-])"  # not in the middle of a path or a name


def _as_options(option: str, mapping: str) -> str:
    entries = re.findall(r"'(\w+)': (\([^)]*\)|'[^']*'|\w+)", mapping)
    spelt = {name: ":".join(re.findall(r"[^(',) ]+", value)) for name, value in entries}
    return " ".join(f"--{option} {name}={value}" for name, value in spelt.items())


_RULES = (
    (_ALONE + r"overwrite=True", "--overwrite"),
    (_ALONE + r"one_way=True", "--one-way"),
    (_ALONE + r"one_way=False", "--two-way"),
    (_ALONE + r"(header|curve)s=\{([^}]*)\}", lambda m: _as_options(m[1], m[2])),
    (_ALONE + r"(header|curve)s=", r"--\1"),
    (r"ds\.sel\(((?:\w+=\.\.\.(?:, )?)+)\)", lambda m: f"--select {m[1].replace(', ', ',')}"),
    (r", or set its 'units' attribute to 'ms'", ""),
    (_ALONE + r"units=\('(\w+)', '(\w+)'\)", r"--units \1,\2"),
    (_ALONE + r"layering=", "--tie"),
    (r"with name=", "as FILE:NAME"),
    (_ALONE + rf"({_OPTIONS})=(?=[ .,]|$)", lambda m: f"--{m[1].replace('_', '-')}"),
    (_ALONE + rf"({_OPTIONS})=", lambda m: f"--{m[1].replace('_', '-')} "),
)


def reworded(message: str, arguments: Sequence[str]) -> str:
    """``message`` with Python's keywords as options, but for the paths among ``arguments``."""
    values = [word.partition("=")[2] if word.startswith("--") else word for word in arguments]
    paths = [Path(value) for value in values if "=" in value]
    typed = {
        form for path in paths for form in (str(path), str(path.parent), path.name) if "=" in form
    }
    kept = "|".join(map(re.escape, sorted(typed, key=len, reverse=True))) or r"(?!)"
    pieces = re.split(f"({kept})", message)
    for pattern, words in _RULES:
        pieces[::2] = [re.sub(pattern, words, piece) for piece in pieces[::2]]
    return "".join(pieces)
