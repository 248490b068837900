"""What the user chooses for an extraction."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ExtractionOptions:
    atlas: Path | None
    labels: Path | None
    mask: Path | None
    min_coverage: float
    tr: float | None
    confounds: list[str]
    confounds_file: str | None
    detrend: bool
    high_pass: float | None
    low_pass: float | None
    dummy_volumes: int
    non_steady_state: bool
    fd_threshold: float | None
    min_kept: float
