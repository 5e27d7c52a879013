"""A text file as numbered lines, each divided into cells.

`open_text` sets blank lines and comments aside, and finds the file's separator and decimal mark. A reader
then picks lines from the `Text` and parses them. Every line remembers its number, so that errors can point to
it. A *title* is the lines of words above the first line of numbers.
"""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pns_dist.problems.data.labels import declared
from pns_dist.problems.formats.text import spelling
from pns_dist.problems.formats.text.source import FileError, decode
from pns_dist.problems.formats.text.spelling import Number, Numbers, shorten
from pns_dist.problems.memory import require_memory
from pns_dist.problems.wording import counted

_COMMENT_MARKS = ("#", "%", "//", "```")
_PLAIN_BYTES = b"0123456789+- \t\n"
_POINTED_THOUSANDS = re.compile(rb"(?<![\d.,])[1-9]\d{0,2}\.\d{3}(?![\d.,eE])")
_MARKED = rb"[.,](?:(?<=[\d\x80-\xff].)|(?=[\d\x80-\xff]))"  # a decimal mark, beside a digit of any width
_SAMPLE = 20  # the lines at each end of a file that show how it is laid out
MOST_ASIDES = 2**21  # lines that hold a comment or only empty cells; a spreadsheet has 2^20 rows
LONGEST_TITLE = 2000  # lines; a twentieth of that if the file does not end in numbers either
_DEEPEST_INDENT = 64  # lines that are indented further are examined one by one
_BYTES_PER_LINE = 64  # for a line's number and offsets, and the arrays that find them
_PADDING = list(b' \t,;"')
# Printable ASCII that starts no comment, and the first bytes of UTF-8 that start no kind of space.
_DATA_STARTS = sorted({*range(0x21, 0x7F), *range(0xC3, 0xF5)} - {*b"#%`/", *_PADDING, 0xE1, 0xE2, 0xE3})


@dataclass
class Document:
    """What all the lines of a file share. `notes` collects what the user should know of the reading."""

    name: str
    content: bytes
    notes: list[str]
    comments: list[tuple[int, str]] = field(default_factory=list)
    has_empty_rows: bool = False
    separator: str = " "
    decimal_mark: str | None = "."
    # Detection and then a reader may parse the same millions of lines, so `Text.columns` keeps its results.
    parsed: dict[tuple[int, ...], list[Numbers]] = field(default_factory=dict)


@dataclass(frozen=True)
class Line:
    """One line, with its number counted from 1."""

    document: Document
    number: int
    text: str

    def error(self, message: str) -> FileError:
        return FileError(f"{self.document.name}, line {self.number}: {message}")

    @cached_property
    def cells(self) -> list[str]:
        """Cells by position, for tables in which an empty one has a meaning."""
        try:
            return spelling.split_cells(self.text, self.document.separator)
        except ValueError as error:
            raise self.error(str(error)) from None

    @cached_property
    def words(self) -> list[str]:
        """What the line holds, whether spaces or the file's separator divide it."""
        if self.document.separator == " " and '"' not in self.text:
            return self.cells
        return [word for cell in self.cells for word in re.split(r"[ \t]|(?<!\d)\xa0", cell) if word]

    def parse(self, cell: str) -> Number:
        try:
            return spelling.parse_number(cell, self.document.decimal_mark)
        except ValueError as error:
            raise self.error(str(error)) from None

    def whole(self, cell: str) -> int:
        """A count or an index."""
        value = self.parse(cell)
        if not isinstance(value, int) or value < 0:
            raise self.error(f"expected a whole number, 0 or more, found {shorten(cell)}")
        return value

    def checked_size(self, size: int) -> int:
        """Refuse a number of variables that cannot be held, before anything is allocated for them."""
        try:
            return len(declared(size))
        except ValueError as error:
            raise self.error(str(error)) from None

    def fields(self, layout: str) -> list[str]:
        """The words, which must be as many as those of `layout`, such as "i j value"."""
        if len(self.words) != len(layout.split()):
            raise self.error(f"expected `{layout}`, found {shorten(self.text.strip())}")
        return self.words

    def counts(self, layout: str) -> list[int]:
        return [self.whole(word) for word in self.fields(layout)]


@dataclass(frozen=True, eq=False)
class Text:
    """Some lines of a document: their numbers, and their offsets in its bytes. There may be millions."""

    document: Document
    numbers: NDArray[np.intp]
    starts: NDArray[np.intp]
    ends: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, position: int) -> Line:
        if not -len(self) <= position < len(self):
            raise self.error("ends too early; is it cut short?")
        content = self.document.content[self.starts[position] : self.ends[position]]
        return Line(self.document, int(self.numbers[position]), content.decode())

    def __iter__(self) -> Iterator[Line]:
        return (self[position] for position in range(len(self)))

    def error(self, message: str) -> FileError:
        return FileError(f"{self.document.name}: {message}")

    def note(self, remark: str) -> None:
        if remark not in self.document.notes:
            self.document.notes.append(remark)

    def part(self, start: int, stop: int | None = None) -> "Text":
        return self.select(slice(start, stop))

    def select(self, which: slice | NDArray[np.bool_]) -> "Text":
        return replace(self, numbers=self.numbers[which], starts=self.starts[which], ends=self.ends[which])

    def starting_with(self, letters: bytes) -> NDArray[np.bool_]:
        """Which lines start with one of the letters, in the first column."""
        return np.isin(np.frombuffer(self.document.content, np.uint8)[self.starts], list(letters))

    def matching(self, pattern: bytes) -> Iterator[Line]:
        """The lines in which a pattern occurs, found only as they are asked for."""
        search, at = re.compile(pattern).search, 0
        while found := search(self.document.content, at):
            position = int(self.ends.searchsorted(found.start()))
            if position == len(self):
                return
            at = int(self.starts[position])
            if at <= found.start():
                yield self[position]
                at = int(self.ends[position]) + 1

    def with_trailing_comments(self) -> Iterator[Line]:
        """The lines that end in a comment."""
        separator = self.document.separator
        lines = self.matching(rb"#(?<=[^\S\n]#)" if separator == " " else spelling.MAY_START_COMMENT)
        return (line for line in lines if spelling.without_comment(line.text, separator) != line.text)

    def with_lines(self, numbers: list[int]) -> "Text":
        """These lines and others of the document, which were set aside."""
        wanted = np.union1d(self.numbers, numbers)
        every = _every_line(self.document)
        return every.select(np.isin(every.numbers, wanted))

    def without_first_letter(self) -> "Text":
        characters = np.frombuffer(self.document.content, np.uint8).copy()
        characters[self.starts] = ord(" ")
        return replace(self, document=replace(self.document, content=characters.tobytes(), parsed={}))

    def rewritten(self, pattern: bytes, by: bytes | Callable[[re.Match[bytes]], bytes]) -> "Text":
        """These lines after `re.sub`, which must keep line breaks. Their separator is found afresh."""
        start, document = int(self.starts[0]), self.document
        content = document.content[:start] + re.sub(pattern, by, document.content[start:])
        text = _lines_of(Document(document.name, content, document.notes), int(self.numbers[0]))
        return text.select(np.isin(text.numbers, self.numbers))

    def stated(self, key: str) -> Line | None:
        """What a comment such as `# vartype: SPIN` states for `key`, as a line that holds only "SPIN"."""
        start = rf"(?:c |[#%]+|(?={key} ?[:=]))\s*{key}"
        pattern = re.compile(rf'{start}[\s:=]+"?([^\s"]+?)[\s,;"]*', re.IGNORECASE)
        top = self.part(0, _SAMPLE)
        lettered = [(line.number, line.text) for line in top if not line.text[:1].isdigit()]
        for number, comment in self.document.comments + lettered:
            if len(comment) < 500 and (found := pattern.fullmatch(comment)):
                return Line(self.document, number, found[1])
        return None

    def without_dimacs_comments(self) -> "Text":
        """These lines, less those that start with `c`, as the comments of DIMACS and qbsolv do."""
        return self.select(~self.starting_with(b"cC"))

    def require_closed_quotes(self) -> None:
        """For tables with labels, where a line break in a cell would look like another row."""
        if b'"' in self.document.content:
            for line in self:
                if line.text.count('"') % 2 and re.search(r'(^|[,;\t])\s*"[^"]*$', line.text):
                    raise line.error("a quoted cell is not closed; a label cannot hold a line break")

    @cached_property
    def title_length(self) -> int:
        """How many lines of words come before the first line of numbers."""
        ends_in_numbers = len(self) and all(map(spelling.is_numeral, self[-1].words[:_SAMPLE]))
        for position, line in enumerate(self.part(0, LONGEST_TITLE // (1 if ends_in_numbers else 20))):
            numerals = [spelling.is_numeral(w) or spelling.is_failed_number(w) for w in line.words[:1000]]
            if not numerals:
                continue
            if numerals[0] and 2 * sum(numerals) >= len(numerals):
                return position
            below = len(self[position + 1].words[:1000]) if position + 1 < len(self) else 0
            if len(numerals) == below > 2 and all(numerals[1:]):  # data with a damaged first cell
                return position
        return len(self)

    def below_title(self, length: int | None = None) -> "Text":
        """The lines below the title, or below the first `length`. A note says what was skipped."""
        length = self.title_length if length is None else length
        if length == len(self):
            raise self[0].error(
                f"expected numbers, found {shorten(self[0].text)} and no line of numbers below"
            )
        self.part(0, length).note_as_title()
        return self.part(length)

    def note_as_title(self) -> None:
        if len(self):
            more = f" and {counted(len(self) - 1, 'more line')}" if len(self) > 1 else ""
            self.note(f"skipped the heading {shorten(self[0].text.strip())}{more}")

    def columns(self, layout: str) -> list[Numbers]:
        """A column of numbers for each word of `layout`, such as "i j value". Whole ones are integers."""
        width = len(layout.split())
        key = (width, len(self), *self.numbers[:1].tolist(), *self.numbers[-1:].tolist())
        if key not in self.document.parsed:
            self.document.parsed[key] = self._parse(layout, width)
        return self.document.parsed[key]

    def _parse(self, layout: str, width: int) -> list[Numbers]:
        spaced = self.content().replace(self.document.separator.encode(), b" ")
        table = parse_plain(spaced, self.document.decimal_mark)
        if table is not None and table.shape == (len(self), width):
            return [narrowed(column) for column in table.T]
        rows = [[line.parse(word) for word in line.fields(layout)] for line in self]
        return [spelling.as_array([row[column] for row in rows]) for column in range(width)]

    def require_count(self, promised: int, noun: str, header: Line) -> None:
        """Refuse these lines unless they are as many as `header` promised."""
        if len(self) != promised:
            hint = "is the file cut short?" if len(self) < promised else f"see line {self[promised].number}"
            raise header.error(f"promises {counted(promised, noun)}, but the file has {len(self)}; {hint}")

    def content(self) -> bytes:
        """The lines, joined by line feeds."""
        if not len(self):
            return b""
        breaks = np.flatnonzero(np.diff(self.numbers) > 1)
        runs = zip(self.starts[np.r_[0, breaks + 1]], self.ends[np.r_[breaks, -1]], strict=True)
        return b"\n".join(self.document.content[start:end] for start, end in runs)


def parse_plain(content: bytes, decimal_mark: str | None) -> Numbers | None:
    """A table of numbers between white space, or None if NumPy's parser cannot be trusted with it."""
    others = set(content.translate(None, _PLAIN_BYTES))
    if not others <= set(b"eE" + (decimal_mark or "").encode()) or not content.strip():
        return None
    stream = io.BytesIO(content.replace(b",", b"."))
    try:
        table = np.loadtxt(stream, dtype=np.float64 if others else np.int64, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if table.min() > -spelling.EXACT_FLOATS and table.max() < spelling.EXACT_FLOATS else None


def narrowed(column: Numbers) -> Numbers:
    """The column as integers, if all its numbers are whole."""
    whole = column.astype(np.int64)
    return whole if np.array_equal(whole, column) else column


def open_text(content: bytes, name: str, notes: list[str]) -> Text:
    """Decode a file, set its comments aside, and find its separator and decimal mark."""
    return _lines_of(Document(name, decode(content, notes), notes))


def _every_line(document: Document) -> Text:
    """The lines that are not quite empty."""
    count = document.content.count(b"\n")
    require_memory(count * _BYTES_PER_LINE, f"reading {count:,} lines")
    ends = np.flatnonzero(np.frombuffer(document.content, np.uint8) == ord("\n"))
    text = Text(document, np.arange(1, ends.size + 1), np.r_[0, ends[:-1] + 1], ends)
    return text.select(text.starts < text.ends)


def _require_few_asides(count: int | np.integer) -> None:
    if count > MOST_ASIDES:
        raise ValueError(f"has more comments and empty rows than the limit of {MOST_ASIDES:,}; remove some")


def _is_plainly_data(text: Text) -> NDArray[np.bool_]:
    """Which lines start as no comment or empty row does. The others need a closer look."""
    characters = np.frombuffer(text.document.content, np.uint8)
    first = text.starts.copy()
    padded = np.arange(len(text))
    for _ in range(_DEEPEST_INDENT):
        padded = padded[np.isin(characters[first[padded]], _PADDING, kind="table")]
        if not padded.size:
            break
        first[padded] += 1
    is_data = np.isin(characters[first], _DATA_STARTS, kind="table")
    _require_few_asides(np.count_nonzero(~is_data & ~np.isin(characters[first], [0xE1, 0xE2, 0xE3])))
    is_data[:_SAMPLE] = False  # for `sep=;`
    return is_data


def _lines_of(document: Document, first: int = 1) -> Text:
    """The lines that hold data, from line number `first` on."""
    # Indexing takes many times the memory of such short lines, so the plainest are counted before it.
    _require_few_asides(document.content.count(b"\n#"))
    text = _every_line(document)
    keep = _is_plainly_data(text)
    stated_separator = None
    for position in np.flatnonzero(~keep).tolist():
        line = text[position]
        stripped = line.text.strip()
        if stripped.startswith(_COMMENT_MARKS) and not re.match(spelling.SPREADSHEET_ERROR, stripped):
            document.comments.append((line.number, stripped))
        elif stated := re.fullmatch(r'"?sep=([,;\t|])"?', line.text):
            stated_separator = stated[1]
        elif re.fullmatch(r'[\s,;"]*', spelling.without_comment(stripped)):
            document.has_empty_rows |= bool(line.text.strip(" "))
        else:
            keep[position] = True
    text = text.select(keep & (text.numbers >= first))

    sample = [*text.part(0, _SAMPLE), *text.part(max(_SAMPLE, len(text) - _SAMPLE))]
    document.separator = stated_separator or spelling.find_separator(line.text for line in sample)
    if _may_have_other_marks(document, sample):
        cells = (word for line in text.matching(_MARKED) for word in line.words)
        document.decimal_mark = spelling.find_decimal_mark(cells, document.separator)
    # Those who write semicolons often mean 1200 by 1.200.
    against_custom = document.separator == ";" and document.decimal_mark == "."
    if against_custom and (doubtful := _POINTED_THOUSANDS.search(document.content)):
        text.note(f"the point in {doubtful[0].decode()} taken as decimal, as in the file's other numbers")
    return text


def _may_have_other_marks(document: Document, sample: Sequence[Line]) -> bool:
    """Whether to look through the file for decimal commas and thousands separators."""
    content = document.content
    if document.separator == ",":
        return b'"' in content and re.search(rb'"[^",\n]*\d,\d[^"\n]*"', content) is not None
    if document.separator == ";":
        return b"," in content or b"." in content
    in_comments = sum(comment.count(",") for _, comment in document.comments)
    in_sample = sum(len(re.findall(r"(?<!\d),|,(?!\d)", line.text)) for line in sample)
    return content.count(b",") > in_comments + in_sample
