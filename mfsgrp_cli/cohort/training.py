"""What a saved model remembers of its training data, so that new series are treated alike."""

from dataclasses import dataclass
from typing import Any

from mfsgrp_cli.cohort.atlas import AtlasRecord
from mfsgrp_cli.cohort.covariates import Covariate
from mfsgrp_cli.features.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class Training:
    """How the training series were read and made into predictors, and what they were like."""

    recipe: Recipe
    regions: list[str]
    n_columns: int  # of the series, with the regions that were dropped
    codes: dict[int, str]  # the names that coded or unnamed columns take
    covariates: list[Covariate]
    by_session: bool
    average: bool  # whether predictors were averaged over a visit's runs
    trs: list[float]  # rising
    atlas: AtlasRecord
    cleaning: dict[str, Any] | None
    z_scored: bool
    id_rule: str  # where the files stated their subject,
    name_shapes: list[str]  # and what their names were like
