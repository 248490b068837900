"""Solvers for the one objective that serves every method.

For centred Z and y, in orthonormal coordinates:

    (1/2n) ‖y − Σⱼ Zⱼβⱼ‖²  +  λ(1−α) Σⱼ wⱼ‖βⱼ‖  +  λα ‖β‖²  +  ½ Σⱼ βⱼᵀ diag(curvature) βⱼ

For classes, the mean logistic or multinomial loss takes the place of the first term.

Shapes are written with these letters:

    n  rows                         G  groups of regions; a group's coefficients are a block
    p  regions                      D  coefficients, p·m
    m  coordinates of a region      K  columns: problems that are solved together

An axis written "outputs" is there only for three or more classes, and has a place for each.

A `Design` holds the predictors once, and a `View` is one training set's Z. A `Column` adds a score
and penalties. `Paths` hands many columns to `descent`, `admm`, `ridge` or `least_squares`, and
`group_path` is the public way to solve one.
"""
