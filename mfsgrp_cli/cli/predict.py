"""`mfsgrp predict`."""

from mfsgrp_cli.stages.settings import PredictSettings


def command(settings: PredictSettings) -> None:
    """Apply a saved model to the series of new subjects."""
    from mfsgrp_cli.stages.predict import run_predict

    run_predict(settings)
