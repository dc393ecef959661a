"""Advice that can be pasted into a shell."""

import re
import shlex


def quoted(text: str) -> str:
    """Return text as one word of a command: in double quotes, unless a shell would change it there."""
    if re.search(r'["$`\\!]', text):
        return shlex.quote(text)
    return f'"{text}"'


def column_flag(role: str, title: str) -> str:
    """Return the option that gives a column a role, as it is typed."""
    pair = f"{role}={title}"
    if not re.fullmatch(r"[\w.=-]+", pair):
        pair = quoted(pair)
    return f"--column {pair}"
