"""Saved models: versioned .npz files without pickle."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mfsgrp_cli.archive import MAX_BYTES, pack, unpack
from mfsgrp_cli.cohort.covariates import Covariate
from mfsgrp_cli.errors import InputError
from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.recipe import Recipe
from mfsgrp_cli.files import require_file
from mfsgrp_cli.models.folds import Baseline
from mfsgrp_cli.models.model import Model
from mfsgrp_cli.models.preparation import Preparation

MODEL_FORMAT = 1


@dataclass
class SavedModel:
    """A model, and all that new series must be checked against. The fields are the file's format."""

    target: str
    method: str
    model: Model
    recipe: Recipe
    regions: list[str]
    n_columns: int  # of the training series, with the regions that were dropped
    codes: dict[str, str]  # the names that coded or unnamed columns take
    covariates: list[Covariate]
    by_session: bool
    average: bool  # whether spectra and correlations were averaged over a visit's runs
    trs: list[float]
    atlas: dict[str, Any]
    cleaning: dict[str, Any] | None
    z_scored: bool
    score_range: list[float]  # the least and greatest training score
    design_rms: float  # of the training design
    id_rule: str  # where the training files stated their subject,
    name_shapes: list[str]  # and what their names were like

    def to_bytes(self) -> bytes:
        return pack({"format_version": np.array(MODEL_FORMAT), **asdict(self)})


def model_from(content: dict[str, Any]) -> Model:
    """A model from its plain form."""
    return Model(
        Preparation(**content["preparation"]), Baseline(**content["baseline"]), content["coef"]
    )


def load_model(path: Path) -> SavedModel:
    require_file(path, MAX_BYTES)
    try:
        content = unpack(path.read_bytes())
        if int(content.pop("format_version")) > MODEL_FORMAT:
            raise InputError(f"{path}: written by a newer mfsgrp. Upgrade mfsgrp to use it.")
        recipe = content["recipe"]
        span, band = (tuple(recipe[name]) if recipe[name] else None for name in ("span", "band"))
        content["recipe"] = Recipe(tuple(recipe["kinds"]), Basis(**recipe["basis"]), span, band)
        content["covariates"] = [Covariate(**covariate) for covariate in content["covariates"]]
        content["model"] = model_from(content["model"])
        saved = SavedModel(**content)
        shape = (len(saved.regions), len(saved.recipe.roughness(len(saved.regions))))
        if (
            not saved.model.coef.shape
            == saved.model.preparation.mean.shape
            == saved.model.preparation.scale.shape
            == shape
        ):
            raise ValueError("its arrays do not fit together")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: not an mfsgrp model, or damaged ({error}). Use a file from a fit's models folder."
        ) from None
    return saved
