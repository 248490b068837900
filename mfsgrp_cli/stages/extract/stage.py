"""Running `extract` over a batch of scans, and the quality-control tables."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from mfsgrp_cli.errors import InputError, counted, listing
from mfsgrp_cli.execution.notes import say_grouped
from mfsgrp_cli.execution.output import output_folder, transcript
from mfsgrp_cli.execution.store import Result, Task, digest
from mfsgrp_cli.execution.workers import Workers
from mfsgrp_cli.files import absolute, checksum, write_bytes
from mfsgrp_cli.imaging.atlas import Atlas, load_atlas
from mfsgrp_cli.imaging.finding import find_scans
from mfsgrp_cli.imaging.nifti import open_image
from mfsgrp_cli.imaging.options import Cleaning, ExtractionOptions, split_confounds
from mfsgrp_cli.imaging.scans import Scan, file_stamp
from mfsgrp_cli.imaging.series_sidecar import atlas_stem
from mfsgrp_cli.settings import Compute, ExtractSettings
from mfsgrp_cli.stages.extract.tasks import extract_scan
from mfsgrp_cli.storage.series_folder import earlier_sidecars, quality_tables
from mfsgrp_cli.storage.series_names import series_paths, source_of
from mfsgrp_cli.tables.tsv import Record

_SELECTION = {"scans", "output", "qc", "subject", "session", "task", "space", "atlas", "labels"}
log = logging.getLogger(__name__)


class ScansFailed(InputError):
    """Some scans failed. The others were extracted."""


def plan_extract(settings: ExtractSettings) -> tuple[ExtractSettings, Atlas, list[Scan]]:
    """Check what all scans share and find them. The settings come back in the form that workers need."""
    settings = _for_workers(settings)
    atlas = load_atlas(settings.atlas, settings.labels)
    for warning in atlas.warnings:
        log.warning(warning)
    if settings.mask:
        open_image(settings.mask).read_3d()
    wanted = {"sub": settings.subject, "ses": settings.session, "task": settings.task}
    wanted["space"] = [settings.space] if settings.space else []
    scans, passed_over = find_scans(
        settings.scans,
        wanted=wanted,
        volumes=settings.volumes,
        ignore=[settings.atlas, settings.mask],
    )
    say_grouped(
        (path, "passed over, being named unlike the folder's scans (a pattern takes any file)")
        for path in passed_over
    )
    log.info(
        f"Found {counted(len(scans), 'scan')}; the atlas is {atlas.name}, with {len(atlas.regions)} regions."
    )
    if len(scans) > 1 and settings.confounds_file and Path(settings.confounds_file).is_file():
        log.warning(
            f"{settings.confounds_file}: this one table is used for all {len(scans)} scans."
        )
    return settings, atlas, scans


def _for_workers(settings: ExtractSettings) -> ExtractSettings:
    """Absolute paths, and a table named in --confounds moved to --confounds-file."""
    censors = bool(settings.fd_threshold or settings.non_steady_state)
    names, pattern = split_confounds(settings.confounds, settings.confounds_file, censors=censors)
    paths = {
        name: absolute(path)
        for name in ("output", "atlas", "labels", "mask")
        if (path := getattr(settings, name))
    }
    return settings.model_copy(update={**paths, "confounds": names, "confounds_file": pattern})


def run_extract(settings: ExtractSettings, compute: Compute) -> None:
    """Extract every scan that is not already done, and raise `ScansFailed` at the end if any failed."""
    with transcript() as messages:
        settings, atlas, scans = plan_extract(settings)
        with (
            output_folder(settings.output, "extract", messages, compute) as output,
            Workers(compute, output.store) as workers,
        ):
            paths = series_paths(scans, settings.output, atlas.name)
            shared = ExtractionOptions(
                atlas=settings.atlas,
                labels=settings.labels,
                mask=settings.mask,
                min_coverage=settings.min_coverage,
                tr=settings.tr,
                cleaning=Cleaning(
                    confounds=settings.confounds,
                    confounds_file=settings.confounds_file,
                    detrend=settings.detrend,
                    high_pass=settings.high_pass,
                    low_pass=settings.low_pass,
                    dummy_volumes=settings.dummy_volumes,
                    non_steady_state=settings.non_steady_state,
                    fd_threshold=settings.fd_threshold,
                ),
                min_kept=settings.min_kept,
            )
            recipe = digest(
                settings.model_dump(exclude=_SELECTION),
                atlas.fingerprint,
                atlas.names,
                atlas.index,
                file_stamp(settings.mask),
            )
            tasks = [
                Task(
                    digest(recipe, path.name, scan.stamps(settings.confounds_file)),
                    extract_scan,
                    (scan, path, shared),
                )
                for scan, path in zip(scans, paths, strict=True)
            ]
            if not atlas.bundled:
                for name, content in atlas.as_files(atlas_stem(atlas)).items():
                    write_bytes(settings.output / name, content)
            results = workers.run_plan(
                tasks, "Extracting", lambda result: _is_intact(result, settings.output)
            )
            if results is None:
                return
            sidecars = _collect(scans, paths, results)
            output.publish(
                quality_tables(sidecars | earlier_sidecars(settings.output, atlas, paths), atlas)
            )
            if settings.qc:
                workers.run(
                    _drawings(tasks, paths, results),
                    "Drawing",
                    lambda result: Path(result["path"]).exists(),
                )
                log.info(f"Pictures of the atlas over each scan are in {settings.output / 'qc'}.")
        _summarise(list(sidecars.values()), settings)


def _is_intact(result: Result, folder: Path) -> bool:
    """A failed scan is tried again, as is one whose files have gone or changed."""
    return "error" not in result and all(
        (folder / name).is_file() and checksum(folder / name) == expected
        for name, expected in result["checksums"]
    )


def _collect(scans: list[Scan], paths: list[Path], results: list[Result]) -> dict[Path, Record]:
    """Each scan's sidecar, or its error. The earlier series of a scan that now fails must not pass for current."""
    sidecars = {}
    for scan, path, result in zip(scans, paths, results, strict=True):
        sidecars[path] = result.get("sidecar") or {
            "Source": str(scan.source),
            "Error": result["error"],
        }
        if "error" in result and source_of(path) is not None:
            (path.parent / ".mfsgrp/outdated").mkdir(exist_ok=True)
            for file in (path, path.with_suffix(".json")):
                if file.exists():
                    file.replace(path.parent / ".mfsgrp/outdated" / file.name)
            log.warning(
                f"{path.name}: its scan now fails, so this earlier series was moved to .mfsgrp/outdated."
            )
    return sidecars


def _drawings(tasks: list[Task], paths: list[Path], results: list[Result]) -> list[Task]:
    pictures = [
        path.parent / "qc" / path.name.replace("_timeseries.tsv", "_qc.png") for path in paths
    ]
    return [
        Task(digest(task.key, picture), _draw, (result["slices"], picture))
        for task, picture, result in zip(tasks, pictures, results, strict=True)
        if "slices" in result
    ]


def _draw(slices: dict[str, np.ndarray], path: Path) -> Result:
    from mfsgrp_cli.reporting.figures.quality import alignment_png

    write_bytes(path, alignment_png(slices, path.stem.removesuffix("_qc")))
    return {"path": str(path)}


def _summarise(sidecars: list[Record], settings: ExtractSettings) -> None:
    done = [sidecar for sidecar in sidecars if "Error" not in sidecar]
    errors = [sidecar["Error"] for sidecar in sidecars if "Error" in sidecar]
    say_grouped((Path(sidecar["Source"]), note) for sidecar in done for note in sidecar["Warnings"])
    if low := Counter(region for sidecar in done for region in sidecar["MissingRegions"]):
        regions = listing(
            f"{region} ({counted(count, 'scan')})" for region, count in low.most_common()
        )
        log.warning(f"Under the coverage threshold, and so n/a: {regions}. See coverage.tsv.")
    if not settings.confounds and any(sidecar["ConfoundsFile"] for sidecar in done):
        log.info(
            "Confound tables were found and mean motion recorded, but nothing was regressed out (--confounds does)."
        )
    log.info(f"Extracted {len(done)} of {counted(len(sidecars), 'scan')} to {settings.output}.")
    for error in errors[:20]:
        log.error(error)
    if errors:
        raise ScansFailed(
            f"{counted(len(errors), 'scan')} failed. {settings.output / 'scans.tsv'} gives each reason."
        )
