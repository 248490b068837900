"""YAML read as text with line numbers. Types come from the settings, so `no`, `1e-3` and `0010043` hold no surprise."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from mfsgrp_cli.errors import UsageError
from mfsgrp_cli.tables.text import read_text

MAX_BYTES = 2**24
MAX_NODES = 500_000  # aliases can multiply a small file without bound
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ["map", "seq", "str", "int", "float", "bool", "null", "timestamp", "merge", "value"]
}


@dataclass
class Entry:
    """A key's value, and the line of the key."""

    value: "Value"
    line: int


Value = None | str | list["Value"] | dict[str, Entry]


def read_yaml(path: Path) -> Value:
    """Nothing is constructed from the file but text, lists and mappings."""
    budget = MAX_NODES

    def fault(node: yaml.Node, text: str) -> UsageError:
        return UsageError(f"{path}, line {node.start_mark.line + 1}: {text}")

    def convert(node: yaml.Node, in_list: bool = False) -> Value:
        nonlocal budget
        if (budget := budget - 1) < 0:
            raise fault(
                node, f"over the limit of {MAX_NODES:,} values. Use globs, and fewer aliases."
            )
        if node.tag not in _PLAIN_TAGS:
            raise fault(
                node,
                f"the tag {node.tag} is not allowed. Write a plain value, in quotes if it starts with !.",
            )
        if isinstance(node, yaml.ScalarNode):
            return (
                None
                if node.tag.endswith(":null") and not (in_list and node.value)
                else str(node.value)
            )
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, in_list=True) for item in node.value]
        merged: dict[str, Entry] = {}
        own: dict[str, Entry] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise fault(
                    key,
                    "a key must be a plain name. Put a value that starts with { or [ in quotes.",
                )
            value = convert(item)
            if key.tag.endswith(":merge"):
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise fault(key, "<< takes a mapping, such as <<: *defaults.")
                    merged = other | merged
            elif key.value in own:
                raise fault(
                    key,
                    f"duplicate key {key.value!r}, first on line {own[key.value].line}. Keep one.",
                )
            else:
                own[key.value] = Entry(value, key.start_mark.line + 1)
        return merged | own

    try:
        root = yaml.compose(read_text(path, MAX_BYTES), yaml.SafeLoader)
        return None if root is None else convert(root)
    except RecursionError:
        raise UsageError(
            f"{path}: nested too deeply, or an alias refers to itself. Flatten it."
        ) from None
    except yaml.YAMLError as error:
        mark, problem = (
            getattr(error, "problem_mark", None),
            getattr(error, "problem", None) or error,
        )
        raise UsageError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({problem}). Indent with spaces, "
            "and put quotes around a value that starts with * or holds a colon."
        ) from None
