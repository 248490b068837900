"""An atlas's label table: SPM, MRIcron, FreeSurfer and FSL text or XML, CSV, BIDS dseg.tsv, or a list of names."""

import re
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.tables.text import (
    find_separator,
    is_number,
    plain_name,
    read_text,
    split_rows,
    usual_width,
)
from mfsgrp_cli.tables.tsv import restore_text

_CODE_COLUMNS = ("index", "code", "value", "id", "roilabel", "label", "roi", "number")
_NAME_COLUMNS = (
    "name",
    "roiname",
    "labelname",
    "regionname",
    "region",
    "label",
    "roi",
    "structure",
)
_BACKGROUND = ("background", "unknown", "none", "unclassified", "clearlabel")


def read_labels(path: Path, codes: Collection[int]) -> dict[int, str]:
    """Names by code, in the table's order. Every code of the image must be named: a miss may be a shift."""
    text = read_text(path, 2**24)
    pairs = (
        _from_xml(path, text) if text.lstrip().startswith("<") else _from_rows(path, text, codes)
    )
    labels: dict[int, str] = {}
    for code, name in pairs:
        if labels.setdefault(code, name) != name:
            raise InputError(f"{path}: the code {code} has two names. Keep one.")
    if unnamed := sorted(code for code in codes if not labels.get(code)):
        raise InputError(
            f"{path}: names no region for the atlas's codes {listing(unnamed)}. Check that it belongs to this "
            "atlas, and that it does not count from 0 where the image counts from 1."
        )
    return {code: name for code, name in labels.items() if code != 0}


def _from_xml(path: Path, text: str) -> list[tuple[int, str]]:
    try:
        root = ElementTree.fromstring(text.lstrip())
        # In FSL's probabilistic atlases the index counts volumes, and the label image holds index + 1.
        shift = (root.findtext("header/type") or "").strip().lower().startswith("probab")
        return [
            (int(label.attrib["index"]) + shift, (label.text or "").strip())
            if "index" in label.attrib
            else (int(label.findtext("index") or ""), (label.findtext("name") or "").strip())
            for label in root.iter("label")
        ]
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(
            f"{path}: not an SPM or FSL label file ({error}). Use a table of index and name."
        ) from None


def _is_code(cell: str) -> bool:
    return re.fullmatch(r"[0-9]+(\.0+)?", cell) is not None


def _from_rows(path: Path, text: str, codes: Collection[int]) -> list[tuple[int, str]]:
    separator = find_separator(text)
    numbered = [
        row
        for row in split_rows(path, text, separator)
        if any(row[1]) and not row[1][0].startswith("#")
    ]
    rows = [cells for _, cells in numbered]
    first = next((i for i, cells in enumerate(rows) if any(map(_is_code, cells))), len(rows))
    header = [plain_name(cell) for cell in rows[first - 1]] if 0 < first < len(rows) else []
    body = rows[first:]
    if (
        separator is None
        and len({len(cells) for cells in body}) > 1
        and all(_is_code(cells[0]) for cells in body)
    ):
        colours = all(len(cells) > 5 and all(map(_is_code, cells[-4:])) for cells in body)
        body = [
            [cells[0], " ".join(cells[1 : -4 if colours else None])] for cells in body
        ]  # names with spaces
    width = usual_width(enumerate(body))
    columns = [[cells[i] if i < len(cells) else "" for cells in body] for i in range(width)]
    coded = [i for i in range(width) if all(map(_is_code, columns[i]))]
    worded = [
        i for i in range(width) if not all(is_number(cell) or not cell for cell in columns[i])
    ]
    if not coded or not worded or len(body) < len(rows) / 2:
        return _from_names(path, [line.strip() for line in text.split("\n")], codes)

    def rank(column: int, names: tuple[str, ...]) -> int:
        return (
            -names.index(header[column])
            if column < len(header) and header[column] in names
            else -len(names)
        )

    code = max(
        coded,
        key=lambda i: (
            len({int(float(c)) for c in columns[i]} & set(codes)),
            rank(i, _CODE_COLUMNS),
        ),
    )
    name = max(
        worded,
        key=lambda i: (rank(i, _NAME_COLUMNS), len(set(columns[i])), sum(map(len, columns[i]))),
    )
    return [
        (int(float(c)), restore_text(n)) for c, n in zip(columns[code], columns[name], strict=True)
    ]


def _from_names(path: Path, lines: list[str], codes: Collection[int]) -> list[tuple[int, str]]:
    names = [line.strip('"') for line in lines if line and not line.startswith("#")]
    while len(names) > len(codes) and plain_name(names[0]) in _NAME_COLUMNS + _BACKGROUND:
        names = names[1:]
    if len(names) != len(codes):
        raise InputError(
            f"{path}: {len(names)} names without codes, for an atlas of {len(codes)} regions. "
            "Use a table with the columns index and name."
        )
    return list(zip(sorted(codes), names, strict=True))
