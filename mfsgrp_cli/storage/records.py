"""The stored names of what both a model and provenance.json hold."""

from collections.abc import Mapping
from typing import Any

from mfsgrp_cli.cohort.atlas import AtlasRecord

Stored = dict[str, Any]


def store_atlas(atlas: AtlasRecord) -> Stored:
    return {"name": atlas.name, "fingerprint": atlas.fingerprint, "source": atlas.source}


def restore_atlas(stored: Mapping[str, Any]) -> AtlasRecord:
    return AtlasRecord(
        name=stored["name"], fingerprint=stored["fingerprint"], source=stored["source"]
    )
