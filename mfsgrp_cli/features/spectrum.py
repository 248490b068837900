"""Each region's absolute log power spectrum, as a curve over frequency."""

import numpy as np

from mfsgrp_cli.features.bases import Basis
from mfsgrp_cli.features.smoothing import smooth

TAPERS = 3  # more would steady the logarithm further, and blur the frequencies
LEAST_POWER = 1e-20  # of a region's peak, so that a zero has a logarithm


def spectrum_coordinates(
    values: np.ndarray, tr: float, band: tuple[float, float], basis: Basis
) -> np.ndarray:
    """Coordinates (regions, basis.size) of log power per hertz over `band`.

    values: (volumes, regions), `tr` seconds apart. A censored volume is a row of NaN.
    """
    log_power = _log_power(_without_censored_ends(values), tr)
    count = len(log_power) - 1
    # Every run is read at even steps across the common band, about as finely as it was computed.
    steps = max(count, 2 * basis.size)
    place = np.linspace(*band, steps) * 2 * count * tr
    below = np.minimum(place.astype(int), count - 1)
    share = (place - below)[:, None]
    in_band = (1 - share) * log_power[below] + share * log_power[below + 1]
    return smooth(in_band, np.linspace(0, 1, steps), basis)


def _without_censored_ends(values: np.ndarray) -> np.ndarray:
    kept = np.flatnonzero(~np.isnan(values).all(axis=1))
    return values[kept[0] : kept[-1] + 1]


def _log_power(values: np.ndarray, tr: float) -> np.ndarray:
    """(volumes + 1, regions), at even steps from zero to the Nyquist frequency."""
    kept = ~np.isnan(values).all(axis=1)
    centred = np.where(kept[:, None], values - values[kept].mean(axis=0), 0)
    tapered = _sine_tapers(kept)[:, :, None] * centred  # (tapers, volumes, regions)
    transforms = np.fft.rfft(tapered, 2 * len(values), axis=1)  # padded, to halve the steps
    power = 2 * tr * np.mean(np.abs(transforms) ** 2, axis=0)  # one-sided, per hertz
    return np.log(np.maximum(power, LEAST_POWER * power.max(axis=0)))


def _sine_tapers(kept: np.ndarray) -> np.ndarray:
    """(TAPERS, volumes). They steady the logarithm, and give it one bias in runs of any length.

    Censored volumes have zero weight. Each taper is normalised over the rest, so that power stays
    absolute.
    """
    orders = np.arange(1, TAPERS + 1)
    volumes = np.arange(1, len(kept) + 1)
    tapers = np.sin(np.pi * np.outer(orders, volumes) / (len(kept) + 1)) * kept
    return tapers / np.linalg.norm(tapers, axis=1, keepdims=True)
