"""Cleaning region series: which confounds and volumes, then nilearn's filter and regression."""

import warnings

import numpy as np


def clean_series(
    series: np.ndarray,
    kept: np.ndarray,
    confounds: np.ndarray,
    *,
    detrend: bool,
    high_pass: float | None,
    low_pass: float | None,
    tr: float | None,
) -> np.ndarray:
    """Detrend and filter series and confounds alike, then regress on the kept volumes. Nothing is rescaled.

    A filter spreads every value over its neighbours, so censored rows are first bridged from kept ones.
    """
    from nilearn.signal import clean

    times = np.flatnonzero(kept)
    regions = np.flatnonzero(np.isfinite(series[times]).all(axis=0))
    both = np.hstack([series[:, regions], confounds])[times]
    span = np.arange(times[0], times[-1] + 1)
    both = np.column_stack([np.interp(span, times, column) for column in both.T])
    filtering = high_pass is not None or low_pass is not None
    with warnings.catch_warnings(action="ignore"):
        both = clean(
            both,
            detrend=detrend,
            standardize=None,
            filter="butterworth" if filtering else False,
            high_pass=high_pass,
            low_pass=low_pass,
            t_r=tr if filtering else None,
        )[times - times[0]]
        values, nuisance = both[:, : len(regions)], both[:, len(regions) :]
        if nuisance.size:
            values = clean(
                values, confounds=nuisance, detrend=False, standardize=None, filter=False, t_r=None
            )
    cleaned = np.full_like(series, np.nan)
    cleaned[np.ix_(times, regions)] = values
    return cleaned
