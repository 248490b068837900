"""Each region's absolute log power spectrum, as a curve over frequency."""

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.smoothing import smooth

TAPERS = 3


def spectrum_coordinates(
    values: np.ndarray, tr: float, band: tuple[float, float], basis: Basis
) -> np.ndarray:
    """Coordinates (regions, basis.size) of log power per hertz over `band`, from (volumes, regions) values.

    Sine tapers steady the logarithm and give it the same bias in runs of any length. Censored volumes (rows
    of NaN) have zero weight, and the tapers are normalised over the rest, so that power stays absolute.
    """
    kept = ~np.isnan(values).all(axis=1)
    first, last = np.flatnonzero(kept)[[0, -1]]
    values, kept = values[first : last + 1], kept[first : last + 1]
    centred = np.where(kept[:, None], values - values[kept].mean(axis=0), 0)
    count = len(values)
    tapers = (
        np.sin(np.pi * np.outer(np.arange(1, TAPERS + 1), np.arange(1, count + 1)) / (count + 1))
        * kept
    )
    tapers /= np.linalg.norm(tapers, axis=1, keepdims=True)
    power = (
        2
        * tr
        * np.mean(np.abs(np.fft.rfft(tapers[:, :, None] * centred, 2 * count, axis=1)) ** 2, axis=0)
    )
    log_power = np.log(np.maximum(power, 1e-20 * power.max(axis=0)))
    # Every run is read at even steps across the common band, about as finely as it was computed.
    place = np.linspace(*band, max(count, 2 * basis.size)) * 2 * count * tr
    below = np.minimum(place.astype(int), count - 1)
    share = (place - below)[:, None]
    return smooth(
        (1 - share) * log_power[below] + share * log_power[below + 1],
        np.linspace(0, 1, len(place)),
        basis,
    )
