"""From one scan to its cleaned region series.

A fault of the scan raises an InputError. A doubt about it is added to `notes`.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError
from mfsgrp_cli.imaging import bids
from mfsgrp_cli.imaging.atlas import Atlas, load_atlas
from mfsgrp_cli.imaging.averaging import Averages
from mfsgrp_cli.imaging.censoring import Censored, censor, kept_volumes, require_enough
from mfsgrp_cli.imaging.cleaning import clean_series
from mfsgrp_cli.imaging.options import Cleaning, ExtractionOptions
from mfsgrp_cli.imaging.regressors import choose_regressors
from mfsgrp_cli.imaging.scans import Scan
from mfsgrp_cli.tables.confounds import Confounds, read_confounds

_MOST_DARK_SHARE = 0.15  # signal dropout alone darkens less of a normalised scan


@dataclass(frozen=True, kw_only=True)
class Extraction:
    """A scan's series, and how it came about."""

    scan: Scan
    atlas: Atlas
    series: np.ndarray  # (volumes, regions); NaN where censored or not covered
    averages: Averages  # before cleaning
    covered: np.ndarray  # (regions,) whether enough of each is usable
    kept: np.ndarray  # (volumes,) whether each is free of censoring
    censored: Censored
    space: str | None  # as the scan's name states it
    mask: Path | None
    tr: float | None  # in seconds
    tr_source: str | None
    confounds_file: Path | None
    confound_columns: list[str]
    mean_fd: float | None  # over all volumes, censored or not, in mm
    notes: list[str]


def extract_series(scan: Scan, options: ExtractionOptions) -> Extraction:
    """Check a scan, censor it, average it and clean it. Its data are read after all else holds."""
    cleaning = options.cleaning
    notes: list[str] = []
    atlas = load_atlas(options.atlas, options.labels)
    space = _check_space(scan, options.atlas, notes)
    header = scan.open()
    notes += header.warnings
    tr, tr_source = scan.repetition_time(header, options.tr)
    if tr is None:
        notes.append(f"{tr_source}, so no TR is recorded (--tr gives it)")
    _check_cutoff(scan.source, cleaning.low_pass or cleaning.high_pass, tr, tr_source)

    table = _read_table(scan, cleaning, header.volumes, notes)
    regressors = choose_regressors(table, cleaning.confounds, header.volumes)
    censored = censor(
        scan.source,
        cleaning,
        volumes=header.volumes,
        table=table,
        by_strategy=regressors.censored,
        notes=notes,
    )
    kept = kept_volumes(censored, header.volumes)
    require_enough(scan.source, kept, min_kept=options.min_kept, confounds=len(regressors.columns))

    mask = options.mask or scan.mask
    averages = scan.format.average(header, atlas, kept, mask)
    covered = _covered_regions(scan.source, averages.coverage, options.min_coverage)
    if averages.dark_share > _MOST_DARK_SHARE:
        notes.append(
            "much of the atlas lies on dark voxels, so the scan may not be normalised "
            "(--qc draws it)"
        )
    means = np.where(covered, averages.means, np.nan)
    series = _clean(scan.source, means, cleaning, kept=kept, confounds=regressors.values, tr=tr)
    return Extraction(
        scan=scan,
        atlas=atlas,
        series=series,
        averages=averages,
        covered=covered,
        kept=kept,
        censored=censored,
        space=space,
        mask=mask,
        tr=tr,
        tr_source=tr_source if tr else None,
        confounds_file=table.path if table else None,
        confound_columns=regressors.columns,
        mean_fd=_mean_displacement(table),
        notes=notes,
    )


def _check_space(scan: Scan, atlas_file: Path | None, notes: list[str]) -> str | None:
    """The space that the scan's name states, which must be MNI or the atlas's own."""
    space = bids.entities(scan.name).get("space")
    if space is not None:
        matches_atlas = atlas_file and bids.entities(atlas_file.name).get("space") == space
        if not bids.is_mni(space) and not matches_atlas:
            raise _wrong_space(scan.source, space)
    elif bids.is_preprocessed(scan.source):
        if _has_other_spaces(scan):  # fMRIPrep gives its native-space output no label
            raise _wrong_space(scan.source, "the scanner's")
        notes.append("the name states no space; the scan was taken to be in the atlas's")
    return space


def _has_other_spaces(scan: Scan) -> bool:
    """Whether the scan's folder holds the same run in a named space, or a transform of it."""
    run = bids.run_name(scan.name)
    same_run = [path.name for path in scan.folder.iterdir() if path.name.startswith(run)]
    return any("_space-" in name or "_xfm" in name for name in same_run)


def _wrong_space(source: Path, space: str) -> InputError:
    return InputError(
        f"{source}: is in {space} space, not MNI space. Use the run's space-MNI… file."
    )


def _check_cutoff(source: Path, highest_hz: float | None, tr: float | None, reason: str) -> None:
    """A filter needs the TR, and cutoffs under the Nyquist frequency.

    reason: why the TR is unknown, if it is.
    """
    if not highest_hz:
        return
    if tr is None:
        raise InputError(f"{source}: filtering needs the TR, and {reason}. Give it with --tr.")
    nyquist_hz = 0.5 / tr
    if highest_hz >= nyquist_hz:
        raise InputError(
            f"{source}: a TR of {tr:g} s holds nothing above {nyquist_hz:g} Hz. "
            "Give cutoffs in hertz: 128 s is 0.0078."
        )


def _read_table(scan: Scan, cleaning: Cleaning, volumes: int, notes: list[str]) -> Confounds | None:
    """The scan's confounds. A table that only supplies mean motion may be absent or faulty."""
    path = scan.confounds(cleaning.confounds_file)
    if path is None and cleaning.needs_table:
        raise InputError(
            f"{scan.source}: no confounds table lies beside it. Name it with --confounds-file."
        )
    if path is None:
        return None
    try:
        return read_confounds(path, volumes)
    except InputError as error:
        if cleaning.needs_table:
            raise
        notes.append(f"motion was not recorded: {str(error).rstrip('.')}")
        return None


def _covered_regions(source: Path, coverage: np.ndarray, min_coverage: float) -> np.ndarray:
    """Whether each region's coverage, (regions,), is enough. Some region's must be."""
    covered = (coverage >= min_coverage) & (coverage > 0)
    if not covered.any():
        raise InputError(
            f"{source}: no region reaches a coverage of {min_coverage:g} "
            f"(the best has {coverage.max():.2f}). Check that the scan is normalised to the "
            "atlas's space, or lower --min-coverage."
        )
    return covered


def _clean(
    source: Path,
    means: np.ndarray,
    cleaning: Cleaning,
    *,
    kept: np.ndarray,
    confounds: np.ndarray,
    tr: float | None,
) -> np.ndarray:
    """`clean_series`, if anything is asked of it. Otherwise nilearn is never imported."""
    if not (confounds.size or cleaning.detrend or cleaning.high_pass or cleaning.low_pass):
        return means
    try:
        return clean_series(
            means,
            kept,
            confounds,
            detrend=cleaning.detrend,
            high_pass=cleaning.high_pass,
            low_pass=cleaning.low_pass,
            tr=tr,
        )
    except ValueError as error:
        raise InputError(
            f"{source}: cannot be cleaned ({error}). It may be too short to filter."
        ) from None


def _mean_displacement(table: Confounds | None) -> float | None:
    displacement = table.displacement() if table else None
    if displacement is None or np.isnan(displacement).all():
        return None
    return float(np.nanmean(displacement))
