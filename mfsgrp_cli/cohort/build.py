"""From series files and a phenotype table to the arrays of an analysis, saying what was understood."""

import json
import logging
from collections import Counter
from dataclasses import dataclass, fields

import numpy as np

from mfsgrp_cli.cohort import regions as region_choice
from mfsgrp_cli.cohort import scores, timing
from mfsgrp_cli.cohort.atlas import AtlasRecord, given_atlas, identify_atlas
from mfsgrp_cli.cohort.covariates import Covariate
from mfsgrp_cli.cohort.predictors import assemble
from mfsgrp_cli.cohort.runs import Run, find_series, read_runs
from mfsgrp_cli.cohort.scores import Member
from mfsgrp_cli.cohort.training import Training
from mfsgrp_cli.errors import InputError, UsageError, counted, listing
from mfsgrp_cli.execution.notes import say_grouped, short_name
from mfsgrp_cli.execution.store import digest
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.kinds import kinds_named
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.imaging.bids import entities
from mfsgrp_cli.imaging.regions import aal_names
from mfsgrp_cli.inference.permutation import exchangeable_blocks
from mfsgrp_cli.models.outcomes import Target
from mfsgrp_cli.models.preparation import per_row_work
from mfsgrp_cli.models.splits import inner_splits, outer_splits, split_units
from mfsgrp_cli.models.study import Options, Study
from mfsgrp_cli.settings import FitSettings, Tuning
from mfsgrp_cli.tables.ids import name_shape

MAX_DESIGN_VALUES = 2**31
MAX_GROUP_SIZE = 4096  # each group's Hessian is diagonalised in every fold
log = logging.getLogger(__name__)


@dataclass
class Cohort:
    """A study with the names behind its numbers."""

    study: Study
    key: str  # a digest of everything that the study is made from
    targets: dict[str, Target]
    rows: list[Member]  # the member that stands for each row
    members: list[Member]  # every run in use
    runs: list[Run]  # every file found, also those left out
    recipe: Recipe
    regions: list[str]
    all_regions: list[str]  # also those dropped
    groups: list[str]  # of each region
    covariates: list[Covariate]
    id_rule: str
    codes: dict[int, str]  # the names that coded or unnamed columns took
    atlas: AtlasRecord
    atlas_files: dict[str, bytes]

    def training(self, average: bool) -> Training:
        runs = [member.run for member in self.members]
        shapes = {name_shape(run.path) for run in runs if "sub-" not in run.path.name}
        return Training(
            recipe=self.recipe,
            regions=self.regions,
            n_columns=len(self.all_regions),
            codes=self.codes,
            covariates=self.covariates,
            by_session=any(member.session for member in self.members),
            average=average,
            trs=sorted({run.tr for run in runs if run.tr}),
            atlas=self.atlas,
            cleaning=runs[0].sidecar.get("Cleaning"),
            z_scored=all(run.z_scored for run in runs),
            id_rule=self.id_rule,
            name_shapes=sorted(shapes)[:20],
        )


def options_from(settings: Tuning) -> Options:
    """The settings that shape results, as the models take them."""
    given = {
        f.name: value
        for f in fields(Options)
        if (value := getattr(settings, f.name, None)) is not None
    }
    given["alpha"] = tuple(settings.alpha)
    return Options(**given)


def load_cohort(settings: FitSettings, jobs: int = 1) -> Cohort:
    """Read and check everything. Nothing is written, and nothing here is learned from a score."""
    sheet, used = scores.open_phenotypes(settings)
    given = given_atlas(settings.atlas, settings.labels) if settings.atlas else None
    atlas_names = given.regions if given else aal_names()
    tables = [settings.phenotypes, settings.labels, settings.subject_map, settings.region_groups]
    runs = read_runs(
        find_series(settings.series, tables, settings.output), atlas_names, settings, jobs
    )
    log.info(f"Read {counted(len(runs), 'series file')}.")

    def remaining(members: list[Member]) -> list[Member]:
        _require_some([member.run for member in members])
        return [member for member in members if not member.run.left_out]

    members, id_rule = scores.match(_require_some(runs), sheet, used, settings)
    everywhere = region_choice.all_regions(
        [member.run for member in members], list(atlas_names.values())
    )
    kinds = kinds_named(settings.features)
    timing.settle_tr([member.run for member in members], kinds)
    timing.leave_out_by_timing([member.run for member in members], kinds)
    members = remaining(members)
    regions = region_choice.keep_regions(
        [member.run for member in members], everywhere, settings.max_missing
    )
    members = remaining(members)
    defined, covariates = scores.read_covariates(members, sheet, settings)
    covariates, members = (
        covariates[[not member.run.left_out for member in members]],
        remaining(members),
    )
    say_grouped((run.path, f"left out, because {run.left_out}") for run in runs if run.left_out)

    in_use = [member.run for member in members]
    atlas, atlas_files = identify_atlas(in_use, everywhere, given)
    groups = region_choice.group_regions(regions, everywhere, settings)
    recipe = timing.make_recipe(in_use, kinds, Basis(settings.basis, settings.n_basis))
    targets = {name: scores.read_target(members, sheet, name) for name in settings.target}
    clusters = scores.read_clusters(members, sheet, settings.group) if settings.group else None
    _warn_of_mixtures(members)
    _check_size(len(members), groups, recipe)

    subjects, visits = (
        scores.number([member.subject for member in members]),
        scores.visit_numbers(members),
    )
    predictors, rows = assemble(
        in_use, visits, recipe, regions, average=settings.split == "subject"
    )
    for run in runs:
        run.values = None
    for kind in kinds:
        for warning in kind.review(predictors[kind.name]):
            log.warning(warning)
    study = Study(
        predictors=predictors,
        roughness=recipe.roughness(len(regions)),
        covariates=covariates[rows],
        region_groups=scores.number(groups),
        subjects=subjects[rows],
        visits=visits[rows],
        clusters=None if clusters is None else clusters[rows],
        per_row=per_row_work(predictors),
    )
    key = digest(
        [(run.checksum, run.tr) for run in in_use],
        recipe,
        regions,
        list(atlas_names.items()),
        settings.layout,
        settings.mat_variable,
        settings.split,
        covariates,
        study.region_groups,
        subjects,
        visits,
        clusters,
    )
    targets = {name: Target(t.y[rows], t.outcome) for name, t in targets.items()}
    for name, target in targets.items():
        _check_enough(study, target.rows, name, settings)
    return Cohort(
        study,
        key,
        targets,
        [members[i] for i in rows],
        members,
        runs,
        recipe,
        regions,
        everywhere,
        groups,
        defined,
        id_rule,
        atlas_names,
        atlas,
        atlas_files,
    )


def _require_some(runs: list[Run]) -> list[Run]:
    usable = [run for run in runs if not run.left_out]
    if not usable:
        raise InputError(
            f"No series is usable. {runs[0].path} was left out because {runs[0].left_out}. Check the files."
        )
    return usable


def _warn_of_mixtures(members: list[Member]) -> None:
    """Signs that the series do not belong in one analysis, or that one scan stands for two subjects."""
    tasks = Counter(
        task for member in members if (task := entities(member.run.path.name).get("task"))
    )
    if len(tasks) > 1:
        log.warning(
            f"The series mix tasks ({listing(f'{task}: {n}' for task, n in tasks.items())}). A pattern can name one."
        )
    if (
        len({json.dumps(m.run.sidecar["Cleaning"]) for m in members if "Cleaning" in m.run.sidecar})
        > 1
    ):
        log.warning("The series were cleaned in different ways; their sidecars say how.")
    kinds: dict[str, dict[str, str]] = {}
    for member in members:
        kinds.setdefault(member.subject, {}).setdefault(
            name_shape(member.run.path), member.run.path.name
        )
    if mixed := next(
        (names for names in kinds.values() if len(names) > 1 and len(tasks) < 2), None
    ):
        log.warning(
            f"A subject's files are named in different ways ({listing(mixed.values(), 3)}), and all are used. "
            "If they are versions of one run, such as filtered and unfiltered, a pattern can name one."
        )
    owners: dict[str, Member] = {}
    twins = [
        (m, first)
        for m in members
        if (first := owners.setdefault(m.run.checksum, m)).subject != m.subject
    ]
    if twins:
        pairs = listing(
            (f"{short_name(a.run.path)} and {short_name(b.run.path)}" for a, b in twins), 2
        )
        log.warning(
            f"Identical files belong to different subjects, which can flatter the errors: {pairs}."
        )


def _check_size(scans: int, groups: list[str], recipe: Recipe) -> None:
    regions, (largest, members) = len(groups), Counter(groups).most_common(1)[0]
    if (size := members * len(recipe.roughness(regions))) > MAX_GROUP_SIZE and members > 1:
        raise InputError(
            f"The group {largest!r} has {size:,} coefficients, over the limit of {MAX_GROUP_SIZE:,}. "
            "Use smaller groups, or a lower --n-basis."
        )
    for kind in recipe.kinds:
        kind.check_regions(regions)
    if (values := scans * regions * len(recipe.roughness(regions))) > MAX_DESIGN_VALUES:
        raise InputError(
            f"{values:,} predictor values is over the limit of {MAX_DESIGN_VALUES:,}. Use fewer regions or --n-basis."
        )


def _check_enough(study: Study, rows: np.ndarray, target: str, settings: FitSettings) -> None:
    options = options_from(settings)
    units = split_units(study, options.split)
    count, noun = (
        len(set(units[rows])),
        f"{settings.group} value" if settings.group else settings.split,
    )
    needed = 2 if options.test_size or options.leave_group_out else options.outer_folds
    enough = count >= needed
    for train, _ in outer_splits(study, rows, options) if enough else []:
        inner = inner_splits(study, train, options)
        smallest = min(len(set(study.visits[part])) for part, _ in inner)
        enough &= (
            len(inner) >= (2 if settings.group else options.folds)
            and smallest >= study.covariates.shape[1] + 3
        )
    if not enough:
        raise InputError(
            f"{settings.phenotypes}: {counted(count, noun)} with {target!r} are too few for these folds"
            f"{f' and {study.covariates.shape[1]} covariate columns' if study.covariates.size else ''}. Add subjects, "
            f"or lower --outer-folds and --folds{', or use --leave-group-out' if settings.group else ''}."
        )
    if settings.stability and settings.stability_regions >= study.group_count:
        raise UsageError(
            f"--stability-regions must be below the {study.group_count} regions there are to choose from."
        )
    if settings.permutations:
        blocks = [len(block) for block in exchangeable_blocks(study, rows)]
        if (fixed := blocks.count(1)) > sum(blocks) / 4:
            log.warning(
                f"{target}: {fixed} subjects have nobody in their group to swap scores with, so "
                "the p-value is conservative."
            )
