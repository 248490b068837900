"""The atlas that a study's regions belong to."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mfsgrp_cli.cohort.runs import Run
from mfsgrp_cli.errors import InputError, listing
from mfsgrp_cli.imaging.regions import aal_names, named_networks
from mfsgrp_cli.tables.sidecar import Key

if TYPE_CHECKING:
    from mfsgrp_cli.imaging.atlas import Atlas

BUNDLED = "bundled"
COPY_STEM = "atlas"  # of the image and the label table that a fit folder keeps
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class AtlasRecord:
    """What is known of an atlas, without its image."""

    name: str | None = None
    fingerprint: str | None = None
    source: str | None = None  # BUNDLED, or the name of its copy in the fit folder


@dataclass(frozen=True, kw_only=True)
class Identified:
    """What a fit takes from its atlas."""

    record: AtlasRecord
    files: dict[str, bytes]  # the fit folder's copy of an atlas that is not bundled
    networks: list[str | None]  # of each region


def given_atlas(image: Path, labels: Path | None) -> "Atlas":
    """The user's own atlas, with its warnings said."""
    from mfsgrp_cli.imaging.atlas import load_and_warn  # slow to import, and most fits need none

    return load_and_warn(image, labels)


def stated_atlas(runs: Sequence[Run]) -> tuple[AtlasRecord, Path | None]:
    """What the sidecars say of the atlas, which must be the same in all, and its image."""
    witnesses = {}
    for run in runs:
        if Key.ATLAS_FINGERPRINT in run.sidecar:
            witnesses[str(run.sidecar[Key.ATLAS_FINGERPRINT])] = run
    if not witnesses:
        return AtlasRecord(), None
    if len(witnesses) > 1:
        examples = [f"{run.path.name} ({run.sidecar.get(Key.ATLAS)})" for run in witnesses.values()]
        raise InputError(
            f"The series come from different atlases: {listing(examples)}. "
            "Name those of one atlas with a pattern."
        )
    fingerprint, run = witnesses.popitem()
    record = AtlasRecord(name=run.sidecar.get(Key.ATLAS), fingerprint=fingerprint)
    file = run.sidecar.get(Key.ATLAS_FILE)
    if not file:
        return record, None
    return record, run.path.with_name(Path(file).name)


def identify_atlas(runs: Sequence[Run], regions: list[str], given: "Atlas | None") -> Identified:
    """From the user's atlas, the one beside the series, or the regions' names."""
    record, image = stated_atlas(runs)
    atlas = given
    if atlas is None and image is not None and image.exists():
        from mfsgrp_cli.imaging.atlas import load_atlas

        atlas = load_atlas(image, image.with_name(image.name.replace(".nii.gz", ".tsv")))
    if atlas is not None:
        _, assumed = atlas.locate(regions)
        if assumed:
            log.info(f"For the masks, {assumed}.")
        record = replace(record, name=atlas.name, source=f"{COPY_STEM}.nii.gz")
        return Identified(
            record=record, files=atlas.as_files(COPY_STEM), networks=atlas.networks_of(regions)
        )
    if image is None and set(regions) <= set(aal_names().values()):
        record = replace(record, name="AAL", source=BUNDLED)
    else:
        log.info(
            "The regions are not those of a known atlas. For masks, give --atlas here or to report."
        )
    return Identified(record=record, files={}, networks=named_networks(regions))
