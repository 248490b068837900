"""Nested dictionaries of arrays and plain values as one .npz file, without pickle."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

MAX_BYTES = 2**32


def pack(content: Mapping[str, Any]) -> bytes:
    """Each array is an entry named by its place; `meta` holds all the rest as JSON. Equal content, equal bytes."""
    arrays: dict[str, np.ndarray] = {}

    def lift(value: Any, place: str) -> Any:
        if isinstance(value, Mapping):
            return {
                key: lift(item, f"{place}.{key}" if place else key) for key, item in value.items()
            }
        if isinstance(value, np.ndarray):
            arrays[place] = value
            return {"$array": place}
        return value.item() if isinstance(value, np.generic) else value

    arrays["meta"] = np.array(json.dumps(lift(content, "")))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)
    return stream.getvalue()


def unpack(data: bytes) -> dict[str, Any]:
    """The content that `pack` was given. Anything damaged or foreign raises ValueError."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise ValueError("it is too large")

            def read(name: str) -> np.ndarray:
                with archive.open(f"{name}.npy") as entry:
                    return np.lib.format.read_array(entry, allow_pickle=False)

            return dict(
                json.loads(
                    str(read("meta")),
                    object_hook=lambda d: read(d["$array"]) if "$array" in d else d,
                )
            )
    except Exception as error:  # zipfile, zlib and NumPy each have their own kinds
        raise ValueError(str(error)) from None
