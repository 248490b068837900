"""From a fit's settings to its cohort, saying what was understood.

This is the folder's entry point: it unpacks the settings, and the steps that it calls take values.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from mfsgrp_cli.cohort import limits, memory, timing
from mfsgrp_cli.cohort.atlas import AtlasRecord, given_atlas, identify_atlas
from mfsgrp_cli.cohort.cohort import Cohort
from mfsgrp_cli.cohort.covariates import Covariate, finest_levels, is_recorded, read_covariates
from mfsgrp_cli.cohort.from_settings import (
    cache_bytes_from,
    joining_from,
    options_from,
    reading_from,
    stability_from,
)
from mfsgrp_cli.cohort.groups import group_regions, networks_by_region
from mfsgrp_cli.cohort.members import (
    Member,
    joined_by_session,
    match,
    number,
    runs_of,
    visit_numbers,
)
from mfsgrp_cli.cohort.memory import Need
from mfsgrp_cli.cohort.mixtures import warn_of_mixtures
from mfsgrp_cli.cohort.predictors import PredictorRows, make_predictors
from mfsgrp_cli.cohort.regions import all_regions, keep_regions
from mfsgrp_cli.cohort.runs import Run, say_left_out, still_in
from mfsgrp_cli.cohort.scores import read_clusters, read_target
from mfsgrp_cli.cohort.series_files import find_series, read_runs
from mfsgrp_cli.cohort.training import Training, name_shapes
from mfsgrp_cli.defaults import DEFAULTS
from mfsgrp_cli.errors import InputError, UsageError, counted
from mfsgrp_cli.execution.local import local_jobs
from mfsgrp_cli.execution.memory import Allowance, give_back
from mfsgrp_cli.execution.store import digest
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import kinds_named
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.imaging.regions import aal_names
from mfsgrp_cli.models.footprint import Shape
from mfsgrp_cli.models.methods import METHODS
from mfsgrp_cli.models.study import LARGEST_FAMILY, Study
from mfsgrp_cli.settings import Compute, FitSettings
from mfsgrp_cli.tables.sheet import Sheet, read_sheet
from mfsgrp_cli.tables.sidecar import Key

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Sample:
    """The runs and regions that are left when all that is unusable has gone."""

    members: list[Member]
    id_rule: str
    all_regions: list[str]
    regions: list[str]
    covariates: list[Covariate]
    covariate_values: np.ndarray  # (members, q)


def open_phenotypes(settings: FitSettings) -> tuple[Sheet, list[int]]:
    """The table, and the columns that the fit uses. A wrong name is refused here, and so early."""
    covariates = _covariate_names(settings)
    named = [*settings.target, *covariates, settings.group, settings.id_column]
    sheet = read_sheet(settings.phenotypes, list(filter(None, named)), settings.missing)
    targets = list(map(sheet.find, settings.target))
    adjusted = [sheet.find(name) for name in covariates if not is_recorded(name, sheet)]
    both = set(targets) & set(adjusted)
    if both:
        raise UsageError(
            f"{sheet.header[both.pop()]!r} is both a target and a covariate. "
            "Fit it in a separate run."
        )
    used_columns = targets + adjusted
    if settings.group:
        used_columns.append(sheet.find(settings.group))
    return sheet, used_columns


def load_cohort(
    settings: FitSettings, compute: Compute, allowed: Allowance, *, solves_here: bool
) -> Cohort:
    """Read and check everything. Nothing is written, and nothing here is learned from a score.

    A study is refused if the memory `allowed` cannot hold it or, with `solves_here`, cannot fit it.
    """
    jobs = local_jobs(compute.jobs) if solves_here else 1
    sheet, used_columns = open_phenotypes(settings)
    given = given_atlas(settings.atlas, settings.labels) if settings.atlas else None
    codes = given.regions if given else aal_names()
    tables = [settings.phenotypes, settings.labels, settings.subject_map, settings.region_groups]
    paths = find_series(settings.series, tables, settings.output)
    readers = memory.readers(allowed.size, jobs)
    runs = read_runs(paths, reading_from(settings, codes), readers, allowed.size)
    log.info(f"Read {counted(len(runs), 'series file')}.")

    sample = _choose_sample(runs, sheet, used_columns, settings)
    members = sample.members
    atlas = identify_atlas(runs_of(members), sample.all_regions, given)
    groups = group_regions(
        sample.regions,
        sample.all_regions,
        pair_hemispheres=settings.pair_hemispheres,
        table=settings.region_groups,
    )
    basis = Basis(settings.basis, settings.n_basis)
    kinds = kinds_named(settings.features, settings.connectome)
    recipe = timing.make_recipe(runs_of(members), kinds, basis)
    _say_connectome(recipe, settings.connectome)
    targets = {name: read_target(members, sheet, name) for name in settings.target}
    clusters = read_clusters(members, sheet, settings.group) if settings.group else None
    warn_of_mixtures(members)
    limits.check_size(groups, recipe)

    training = _training(sample, recipe, atlas.record, average=settings.split == "subject")
    visits = visit_numbers(members)
    rows = PredictorRows(runs_of(members), visits, recipe, sample.regions, average=training.average)
    shape = _shape(len(rows), groups, recipe)
    need = _need(shape, runs, settings, compute)
    memory.require(need.total(1) if solves_here else need.without_solving, allowed, shape)

    stands_for = rows.stands_for
    study = Study(
        predictors=make_predictors(rows, shape, recipe),
        roughness=shape.roughness,
        covariates=sample.covariate_values[stands_for],
        subjects=number([member.subject for member in members])[stands_for],
        visits=visits[stands_for],
        clusters=None if clusters is None else clusters[stands_for],
        levels=finest_levels(sample.covariates, sample.covariate_values[stands_for]),
    )
    if settings.group and (settings.evidence or settings.stability):
        _say_families_and_sites(study, settings.group)
    for run in runs:
        run.values = None  # the predictors have taken their place
    give_back()
    for name, target in targets.items():
        targets[name] = replace(target, y=target.y[stands_for])
        _check_enough(study, targets[name].rows, name, settings)
    return Cohort(
        study=study,
        key=_key(study, members, training),
        need=need,
        targets=targets,
        training=training,
        rows=[members[i] for i in stands_for],
        members=members,
        runs=runs,
        all_regions=sample.all_regions,
        groups=groups,
        networks=networks_by_region(sample.all_regions, atlas.networks, settings.region_groups),
        atlas_files=atlas.files,
    )


def _covariate_names(settings: FitSettings) -> list[str]:
    return list(dict.fromkeys([*settings.covariate, *settings.categorical]))


def _choose_sample(
    runs: list[Run], sheet: Sheet, used_columns: list[int], settings: FitSettings
) -> _Sample:
    """Each step marks the runs that it leaves out, and the next sees only the rest."""
    _require_some(runs)
    members, id_rule = match(still_in(runs), sheet, used_columns, joining_from(settings))
    everywhere = all_regions(runs_of(members), list(runs[0].reading.codes.values()))

    kinds = kinds_named(settings.features, settings.connectome)
    timing.settle_tr(runs_of(members), kinds)
    timing.leave_out_by_timing(runs_of(members), kinds)
    members = list(compress(members, _remain(members)))

    regions = keep_regions(runs_of(members), everywhere, settings.max_missing)
    members = list(compress(members, _remain(members)))

    covariates, values = read_covariates(
        members,
        sheet,
        _covariate_names(settings),
        categorical=settings.categorical,
        group=settings.group,
    )
    remain = _remain(members)
    say_left_out(runs)
    return _Sample(
        members=list(compress(members, remain)),
        id_rule=id_rule,
        all_regions=everywhere,
        regions=regions,
        covariates=covariates,
        covariate_values=values[remain],
    )


def _remain(members: Sequence[Member]) -> list[bool]:
    """Whether each is still in. Some must be."""
    _require_some(runs_of(members))
    return [not member.run.left_out for member in members]


def _require_some(runs: Sequence[Run]) -> None:
    if not still_in(runs):
        raise InputError(
            f"No series is usable. {runs[0].path} was left out because {runs[0].left_out}. "
            "Check the files."
        )


def _training(sample: _Sample, recipe: Recipe, atlas: AtlasRecord, *, average: bool) -> Training:
    runs = runs_of(sample.members)
    return Training(
        recipe=recipe,
        regions=sample.regions,
        n_columns=len(sample.all_regions),
        codes=dict(runs[0].reading.codes),
        covariates=sample.covariates,
        by_session=joined_by_session(sample.members),
        average=average,
        trs=sorted({run.tr for run in runs if run.tr}),
        atlas=atlas,
        cleaning=runs[0].sidecar.get(Key.CLEANING),
        z_scored=all(run.z_scored for run in runs),
        id_rule=sample.id_rule,
        name_shapes=name_shapes(runs),
    )


def _say_connectome(recipe: Recipe, connectome: str) -> None:
    if any(kind.connectome for kind in recipe.kinds):
        log.info(f"Connectome: {connectome}.")
    elif connectome != DEFAULTS.connectome:
        log.warning(f"--connectome {connectome} has no effect without --features connectivity.")


def _say_families_and_sites(study: Study, group: str) -> None:
    assert study.clusters is not None
    sites = len(set(study.clusters[study.sites > 0]))
    families = len(set(study.clusters)) - sites
    log.info(
        f"For halves and each region's test, {group} has {counted(sites, 'site')}, whose means are "
        f"removed, and {counted(families, 'family-sized value')} (up to {LARGEST_FAMILY} "
        "subjects), which stay whole."
    )


def _shape(rows: int, groups: Sequence[str], recipe: Recipe) -> Shape:
    return Shape(
        rows=rows,
        groups=number(groups),
        roughness=recipe.roughness(len(groups)),
        own_steps={kind.name: kind.fold_steps for kind in recipe.kinds},
    )


def _need(shape: Shape, runs: Sequence[Run], settings: FitSettings, compute: Compute) -> Need:
    options = options_from(settings)
    fits = len(settings.target) * (1 + settings.permutations)
    return memory.estimate(
        shape,
        [METHODS[name] for name in settings.method],
        options,
        jobs=fits * (options.outer_folds + 1) + settings.stability,
        series_bytes=sum(run.values.nbytes for run in runs if run.values is not None),
        cache_bytes=cache_bytes_from(settings, compute),
        evidence=settings.evidence,
    )


def _key(study: Study, members: Sequence[Member], training: Training) -> str:
    """The predictors are too large to hash, so this takes all that they are made from."""
    reading = members[0].run.reading
    files = [(member.run.checksum, member.run.tr) for member in members]
    how_read = [list(reading.codes.items()), reading.layout, reading.variable]
    how_made = [training.recipe, training.regions, training.average, visit_numbers(members)]
    others = [study.covariates, study.region_groups, study.subjects, study.clusters, study.levels]
    return digest(files, how_read, how_made, others)


def _check_enough(study: Study, rows: np.ndarray, target: str, settings: FitSettings) -> None:
    options = options_from(settings)
    limits.check_folds(
        study, rows, options, table=settings.phenotypes, target=target, group=settings.group
    )
    if settings.stability:
        limits.check_stability(study, stability_from(settings, study.group_count).regions)
    if settings.permutations:
        limits.warn_of_unswapped(study, rows, target)
