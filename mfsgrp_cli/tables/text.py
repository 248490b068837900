"""The one place where text becomes cells: encodings, separators, missing-value codes and decimal marks."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.files import require_file

MAX_TABLE_BYTES = 2**29
MAX_CELLS = 50_000_000
MISSING_WORDS = frozenset(
    ["", "n/a", "na", "n.a.", "#n/a", "<na>", "nan", "null", "pending", "missing", ".", "-"]
)
MISSING_NUMBERS = (-999.0, -9999.0)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")

Row = tuple[int, list[str]]  # a line number and the trimmed cells


def read_text(path: Path, most_bytes: int = MAX_TABLE_BYTES) -> str:
    """A file's text with plain line ends: Unicode as marked, else UTF-8, else Windows-1252."""
    require_file(path, most_bytes)
    raw = path.read_bytes()
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and 4 * raw[:200].count(0) > len(raw[:200]):
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and not raw.decode(errors="ignore").isascii():
                line = raw.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}: mixes UTF-8 with another encoding. Save it as UTF-8."
                ) from None
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path}: not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text.")


def find_separator(text: str) -> str | None:
    """The separator that most lines hold; None for runs of spaces. Commas come late: they may be decimal."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1]
    lines = [
        line for line in re.sub(r'"[^"]*"', "x", text[:65536]).split("\n", 60)[:60] if line.strip()
    ]
    lines = [line for line in lines if not line.startswith("#")] or lines
    for separator in "\t;|,":
        if sum(separator in line for line in lines) >= max(1, 0.6 * len(lines)):
            spaced_numbers = separator == "," and re.search(
                r"[0-9],[0-9]+ +[-+]?[0-9]+,[0-9]", lines[-1]
            )
            return None if spaced_numbers and all(map(is_number, lines[-1].split())) else separator
    return None


def split_rows(path: Path, text: str, separator: str | None) -> list[Row]:
    """The cells of every line that is not blank."""
    if text.count(separator or "\n") > MAX_CELLS:
        raise InputError(
            f"{path}: over the limit of {MAX_CELLS:,} cells. Keep only the columns you need."
        )
    if separator is None:
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator or " ", skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote."
        ) from None
    if text.count('"') % 2 and rows and any("\n" in cell for cell in rows[-1][1]):
        raise InputError(
            f"{path}: a quote is never closed, so the last lines run together. Close or remove it."
        )
    return [
        row for row in rows if (len(row[1]) > 1 or any(row[1])) and not row[1][0].startswith("sep=")
    ]


def usual_width(rows: Iterable[Row]) -> int:
    """The commonest number of cells; the larger in a tie."""
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def is_number(cell: str) -> bool:
    """Whether a cell is a finite number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.replace("−", "-")) is not None


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`, reading a comma as the decimal mark."""
    return float(cell.replace("−", "-").replace(",", "."))


def doubtful_number(cells: Iterable[str], separator: str | None) -> str | None:
    """A cell whose mark may group thousands, where the other numbers of its column do not settle the matter."""
    numbers = [cell for cell in cells if is_number(cell)]
    commas, points = (
        [cell for cell in numbers if "," in cell],
        [cell for cell in numbers if "." in cell],
    )
    grouped = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
    if commas and points:
        return next((cell for cell in commas + points if grouped.fullmatch(cell)), None)
    marked = commas or points
    unusual_mark = bool(commas) != (separator == ";")
    return marked[0] if marked and unusual_mark and all(map(grouped.fullmatch, marked)) else None


def plain_name(name: str) -> str:
    """A column name without regard to case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", name).casefold()
