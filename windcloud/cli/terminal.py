"""Printing lines and tables, to a terminal of any width or to a log."""

import textwrap
from collections.abc import Collection, Sequence

from rich.console import Console

from windcloud.notes import Note
from windcloud.report.results import Exhibit
from windcloud.step.tables import Row

USUAL_WIDTH = 80  # characters
NARROWEST = 6  # characters in a column
LONGEST_WORD = 13  # characters; a longer word of a heading may break at its hyphens
LEAST_PROSE = 20  # characters in a column of wrapped text


def make_console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = 250  # a log has no edge to wrap at
    return console


def say(text: str) -> None:
    make_console().print(text)


def show_notes(notes: Sequence[Note]) -> None:
    if notes:
        say("".join(f"{_filled(f'Note on {note}', indent='  ')}\n" for note in notes))


def show_exhibit(exhibit: Exhibit, *, names: Collection[str] = ()) -> None:
    """Print a table between its title and its remarks. By default its first column names a row."""
    if not exhibit.rows:
        return
    if exhibit.title:
        say(_filled(exhibit.title))
    first = list(exhibit.rows[0])[:1]
    lines = _table_lines(exhibit.rows, names or first, exhibit.words)
    say("\n".join([*lines, *map(_filled, exhibit.remarks), ""]))


def show_table(rows: list[Row], *, names: Collection[str], words: Collection[str] = ()) -> None:
    show_exhibit(Exhibit("", rows, words=tuple(words)), names=names)


def _filled(text: str, indent: str = "") -> str:
    """Wrap text between words on a terminal. A log keeps it on one line, for searching."""
    console = make_console()
    return "\n".join(_wrapped(text, console.width, indent)) if console.is_terminal else text


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _table_lines(rows: list[Row], names: Collection[str], words: Collection[str]) -> list[str]:
    """Lay out a table, with `names` and `words` to the left and numbers to the right.

    No cell is ever cut short. A table that is too wide has its last column of words wrapped, or
    else its names on lines of their own. If a usual screen is too narrow for that, it is halved.
    """
    width, headings = make_console().width, list(rows[0])
    lines = _aligned(rows, headings, left=[*names, *words])
    if max(map(len, lines)) <= width:
        return lines
    if (last := headings[-1]) in words:
        start = len(_aligned(rows, headings[:-1], left=())[-1]) + 2
        if (room := width - start) >= LEAST_PROSE:
            pieces = [
                (dict.fromkeys(row, "") if at else row) | {last: text}
                for row in rows
                for at, text in enumerate(_wrapped(row[last], room) or [""])
            ]
            return _aligned(pieces, headings, left=[*names, *words])
    others = [each for each in headings if each not in names]
    lines = _aligned(rows, others, left=words)
    if len(others) > 1 and max(map(len, lines)) + 2 > max(width, USUAL_WIDTH):
        first, second = (
            _table_lines([{at: row[at] for at in (*names, *half)} for row in rows], names, words)
            for half in (others[: len(others) // 2], others[len(others) // 2 :])
        )
        return [*first, "", *second]
    titles = [": ".join(row[each] for each in headings if each in names) for row in rows]
    lines = [f"  {line}" for line in lines]
    lines[-len(rows) :] = map("\n".join, zip(titles, lines[-len(rows) :], strict=True))
    return lines


def _aligned(rows: list[Row], headings: list[str], left: Collection[str]) -> list[str]:
    """Return the lines of the headings, a rule, and a line for each row."""
    columns = []
    for heading in headings:
        cells = [row[heading] for row in rows]
        pieces = (
            piece
            for word in heading.split()
            for piece in textwrap.wrap(word, LONGEST_WORD, break_long_words=False)
        )
        width = max(*map(len, [*cells, *pieces]), NARROWEST)
        align = str.ljust if heading in left else str.rjust
        texts = [*textwrap.wrap(heading, width), "-" * width, *cells]
        columns.append([align(text, width) for text in texts])
    height = max(map(len, columns))
    padded = [[" " * len(column[0])] * (height - len(column)) + column for column in columns]
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
