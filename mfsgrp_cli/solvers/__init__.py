"""Solvers for the one objective that serves every method.

For centred Z and y, in orthonormal coordinates:

    (1/2n) ‖y − Σⱼ Zⱼβⱼ‖²  +  λ(1−α) Σⱼ wⱼ‖βⱼ‖  +  λα ‖β‖²  +  ½ Σⱼ βⱼᵀ diag(curvature) βⱼ

Shapes are written with these letters:

    n  rows                         G  groups of regions; a group's coefficients are a block
    p  regions                      D  coefficients, p·m
    m  coordinates of a region      L  values of λ

Start at `path`. It hands each λ to `direct` (no group penalty), `descent` or `admm`. The last two
work on the blocks that `design` lays out, with the compiled loops of `kernels`.
"""
