"""The paper's multi-slice views: up to three selections and their overlaps on an MNI template."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import map_coordinates

from mfsgrp_cli.imaging.atlas import Atlas
from mfsgrp_cli.reporting.figures.style import WIDTH, wrapped

# By the bits of the selections that hold a region: first, second, both, third, first and third, and so on.
PALETTES = {
    "paper": ("#ff2a1f", "#2a5cff", "#ff3df0", "#17d024", "#ffe81a", "#1ff0f0", "#ffffff"),
    "colorblind": ("#D55E00", "#0072B2", "#CC79A7", "#009E73", "#F0E442", "#56B4E9", "#ffffff"),
}
BOX = ((-80, 80), (-114, 80), (-68, 88))  # millimetres
VIEWS = (("Axial", 2), ("Coronal", 1), ("Sagittal", 0))
SLICES = 7
_EVEN = ((-54, 54), (-84, 52), (-40, 64))  # where slices go when no region needs one


@cache
def _template() -> tuple[np.ndarray, np.ndarray]:
    """The ICBM 152 (2009a) template, which is installed with nilearn."""
    from nilearn.datasets import load_mni152_template

    image = load_mni152_template(resolution=1)
    return image.get_fdata(dtype=np.float32), image.affine


def _sample(values: np.ndarray, affine: np.ndarray, axis: int, at: float, order: int) -> np.ndarray:
    """A plane by its place in millimetres, so that no storage order can flip it. Rows run up, columns right."""
    ranges = [
        np.array([at]) if i == axis else np.arange(low, high + 1)
        for i, (low, high) in enumerate(BOX)
    ]
    points = np.stack(np.meshgrid(*ranges, indexing="ij")).squeeze(axis + 1)
    inverse = np.linalg.inv(affine)
    voxels = np.tensordot(inverse[:3, :3], points, 1) + inverse[:3, 3, None, None]
    return map_coordinates(values, voxels, order=order, mode="grid-constant").T


def _choose_slices(atlas: Atlas, shown: np.ndarray, axis: int) -> list[int]:
    """Places that cut as many of the shown regions as possible, filled up with evenly spread ones."""
    voxels = np.argwhere(atlas.paint(shown))
    places = (
        np.rint(voxels @ atlas.affine[axis, :3] + atlas.affine[axis, 3])
        .astype(int)
        .clip(*BOX[axis])
    )
    area = np.zeros((len(shown), np.ptp(BOX[axis]) + 1))
    np.add.at(area, (atlas.index[tuple(voxels.T)] - 1, places - BOX[axis][0]), 1)
    area = area[shown] / area[shown].max(axis=1, keepdims=True, initial=1)
    grid, chosen = np.arange(BOX[axis][0], BOX[axis][1] + 1), list[int]()
    while len(chosen) < SLICES:
        distance = np.abs(grid[:, None] - np.array([*chosen, 999])).min(axis=1)
        gain = np.where(distance >= 8, np.where(area > 0.4, 1 + area, 0).sum(axis=0), 0)
        inside = (grid >= _EVEN[axis][0]) & (grid <= _EVEN[axis][1])
        best = int(np.argmax(gain if gain.any() else distance * inside))
        area = area[area[:, best] <= 0.4]
        chosen.append(int(grid[best]))
    return sorted(chosen)


def brain_figure(
    atlas: Atlas, selections: Sequence[tuple[str, np.ndarray]], palette: str, title: str
) -> Figure:
    """`selections` holds a name and a flag for each of the atlas's regions. The left of the brain is on the left."""
    codes = sum((chosen > 0).astype(np.uint8) << bit for bit, (_, chosen) in enumerate(selections))
    painted = atlas.paint(np.asarray(codes, np.uint8))
    colours = np.array([(0, 0, 0), *map(to_rgb, PALETTES[palette])])
    figure = Figure(figsize=(WIDTH, 4.3 if len(selections) == 1 else 4.8), facecolor="black")
    for row, (view, axis) in zip(
        figure.subplots(3, SLICES, height_ratios=[1.25, 1, 0.85]), VIEWS, strict=True
    ):
        for ax, at in zip(row, _choose_slices(atlas, np.asarray(codes) > 0, axis), strict=True):
            grey = np.clip(_sample(*_template(), axis, at, 1), 0, 1)[:, :, None] ** 1.8 * 0.75
            code = _sample(painted, atlas.affine, axis, at, 0)
            extent = [limit for i in range(3) if i != axis for limit in BOX[i]]
            picture = np.where(code[:, :, None] > 0, 0.85 * colours[code] + 0.15 * grey, grey)
            ax.imshow(picture, origin="lower", extent=extent, interpolation="none")
            ax.set_axis_off()
            side = "" if axis or at == 0 else " (L)" if at < 0 else " (R)"
            ax.set_title(f"{'xyz'[axis]} = {at}{side}", color="white", fontsize=7, pad=2)
            for x, mark, align in zip(
                (0.09, 0.91), "LR" if axis else "PA", ("left", "right"), strict=True
            ):
                ax.text(
                    x,
                    1,
                    mark,
                    color="white",
                    fontsize=6.5,
                    ha=align,
                    va="top",
                    transform=ax.transAxes,
                )
        row[0].text(
            -0.06,
            0.5,
            view,
            color="white",
            rotation=90,
            ha="right",
            va="center",
            transform=row[0].transAxes,
        )
    names = {
        code: " & ".join(
            wrapped(name, 30) for bit, (name, _) in enumerate(selections) if code >> bit & 1
        )
        for code in sorted(range(1, 2 ** len(selections)), key=int.bit_count)
    }
    keys = [
        Patch(color=colours[code], label="all three" if code == 7 else name)
        for code, name in names.items()
        if code.bit_count() == 1 or code in np.asarray(codes)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, labelcolor="white")
    figure.suptitle(wrapped(title, 110), color="white")
    return figure
