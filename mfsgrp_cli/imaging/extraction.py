"""From one scan to its cleaned region series."""

from typing import Any

import numpy as np

from mfsgrp_cli import __version__
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.imaging import bids
from mfsgrp_cli.imaging.atlas import Atlas, load_atlas
from mfsgrp_cli.imaging.censoring import censor
from mfsgrp_cli.imaging.cleaning import clean_series
from mfsgrp_cli.imaging.options import ExtractionOptions
from mfsgrp_cli.imaging.regressors import choose_confounds
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.tables.confounds import Confounds, read_confounds
from mfsgrp_cli.tables.sidecar import SERIES_FORMAT

MOST_DARK_SHARE = 0.15


def atlas_stem(atlas: Atlas) -> str:
    """The name of the copy of a user's atlas that goes beside the series, for `fit` and `report` to find."""
    return f"atlas-{atlas.name}_desc-{atlas.fingerprint[:8]}_dseg"


def extract_series(
    scan: Scan, options: ExtractionOptions
) -> tuple[np.ndarray, dict[str, Any], dict[str, np.ndarray]]:
    atlas, notes = load_atlas(options.atlas, options.labels), list[str]()
    space = _check_space(scan, options, notes)
    header = scan.open()
    volumes = header.volumes
    notes += header.warnings
    tr, tr_source = scan.repetition_time(header, options.tr)
    if tr is None:
        notes.append(f"{tr_source}, so no TR is recorded (--tr gives it)")
    _check_filter(scan, options, tr, tr_source)
    table = _confounds(scan, options, volumes, notes)
    columns, by_strategy = (
        choose_confounds(table, options.confounds) if table else ([], np.empty(0, int))
    )
    regressors = (
        np.array([table.values(name) for name in columns if table]).reshape(len(columns), volumes).T
    )
    displacement = table.displacement() if table else None
    censored = censor(scan, options, volumes, table, by_strategy, notes)
    kept = ~np.isin(
        np.arange(1, volumes + 1), [volume for listed in censored.values() for volume in listed]
    )
    if kept.sum() < max(options.min_kept * volumes, 2):
        raise InputError(
            f"{scan.source}: only {kept.sum()} of {volumes} volumes are left after censoring. Leave the scan out, "
            "censor less, or lower --min-kept."
        )
    if columns and kept.sum() < len(columns) + 3:
        raise InputError(
            f"{scan.source}: {kept.sum()} volumes are too few for {len(columns)} confounds. Name fewer."
        )

    mask = options.mask or scan.mask
    found = scan.format.average(header, atlas, kept, mask)
    covered = (found.coverage >= options.min_coverage) & (found.coverage > 0)
    if not covered.any():
        raise InputError(
            f"{scan.source}: no region reaches a coverage of {options.min_coverage:g} (the best has "
            f"{found.coverage.max():.2f}). Check that the scan is normalised to the atlas's "
            "space, or lower --min-coverage."
        )
    if found.dark_share > MOST_DARK_SHARE:
        notes.append(
            "much of the atlas lies on dark voxels, so the scan may not be normalised (--qc draws it)"
        )
    series = np.where(covered, found.means, np.nan)
    if columns or options.detrend or options.high_pass or options.low_pass:
        try:
            series = clean_series(
                series,
                kept,
                regressors,
                detrend=options.detrend,
                high_pass=options.high_pass,
                low_pass=options.low_pass,
                tr=tr,
            )
        except ValueError as error:
            raise InputError(
                f"{scan.source}: cannot be cleaned ({error}). It may be too short to filter."
            ) from None
    has_motion = displacement is not None and not np.isnan(displacement).all()
    sidecar = {
        "SeriesFormatVersion": SERIES_FORMAT,
        "GeneratedBy": f"mfsgrp {__version__}",
        "Source": str(scan.source),
        "Space": space,
        "Mask": str(mask) if mask else None,
        "Atlas": atlas.name,
        "AtlasFingerprint": atlas.fingerprint,
        "AtlasFile": None if atlas.bundled else f"{atlas_stem(atlas)}.nii.gz",
        "RepetitionTime": tr,
        "RepetitionTimeSource": tr_source if tr else None,
        "Volumes": volumes,
        "VolumesKept": int(kept.sum()),
        "CensoredVolumes": censored,
        "Cleaning": {
            "Confounds": options.confounds,
            "Detrend": options.detrend,
            "HighPass": options.high_pass,
            "LowPass": options.low_pass,
            "DummyVolumes": options.dummy_volumes,
            "NonSteadyState": options.non_steady_state,
            "FramewiseDisplacementThreshold": options.fd_threshold,
        },
        "ConfoundsFile": str(table.path) if table else None,
        "ConfoundColumns": columns,
        "MeanFramewiseDisplacement": float(np.nanmean(displacement))
        if has_motion and displacement is not None
        else None,
        "TemporalSNR": None if np.isnan(found.tsnr) else round(found.tsnr, 3),
        "MinCoverage": options.min_coverage,
        "MissingRegions": [name for name, ok in zip(atlas.names, covered, strict=True) if not ok],
        "Warnings": notes,
        "Coverage": dict(zip(atlas.names, found.coverage.tolist(), strict=True)),
    }
    return series, sidecar, found.slices


def _check_space(scan: Scan, options: ExtractionOptions, notes: list[str]) -> str | None:
    space = bids.entities(scan.name).get("space")
    atlas_space = bids.entities(options.atlas.name).get("space") if options.atlas else None
    stated = space
    if space is None and bids.is_preprocessed(
        scan.source
    ):  # fMRIPrep gives its native-space output no label
        transforms = [
            path for path in scan.folder.iterdir() if "_space-" in path.name or "_xfm" in path.name
        ]
        if any(path.name.startswith(bids.run_name(scan.name)) for path in transforms):
            stated = "the scanner's"
        else:
            notes.append("the name states no space; the scan was taken to be in the atlas's")
    if stated is not None and not bids.is_mni(stated) and stated != atlas_space:
        raise InputError(
            f"{scan.source}: is in {stated} space, not MNI space. Use the run's space-MNI… file."
        )
    return space


def _check_filter(scan: Scan, options: ExtractionOptions, tr: float | None, reason: str) -> None:
    highest = options.low_pass or options.high_pass
    if highest and tr is None:
        raise InputError(f"{scan.source}: filtering needs the TR, and {reason}. Give it with --tr.")
    if highest and tr and highest >= 0.5 / tr:
        raise InputError(
            f"{scan.source}: a TR of {tr:g} s holds nothing above {0.5 / tr:g} Hz. Give cutoffs "
            "in hertz: 128 s is 0.0078."
        )


def _confounds(
    scan: Scan, options: ExtractionOptions, volumes: int, notes: list[str]
) -> Confounds | None:
    """The scan's table. One that only supplies mean motion may be absent or faulty."""
    needed = (
        options.confounds
        or options.confounds_file
        or options.fd_threshold
        or options.non_steady_state
    )
    path = scan.confounds(options.confounds_file)
    if path is None and needed:
        raise InputError(
            f"{scan.source}: no confounds table lies beside it. Name it with --confounds-file."
        )
    try:
        return read_confounds(path, volumes) if path else None
    except InputError as error:
        if needed:
            raise
        notes.append(f"motion was not recorded: {str(error).rstrip('.')}")
        return None
