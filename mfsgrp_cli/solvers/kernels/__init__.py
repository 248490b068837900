"""The compiled loops. They solve K columns at once, each with its own fold, score and penalties.

    state  (K, D + n)  each column's coefficients b, then its residual r = (y − Zb)/√(rows fitted)
    pull   (D,)        Zᵀr less the curvature times b: minus the gradient of the smooth terms

Here n counts the design's rows with their padding. r covers all of them, with y = 0 outside the
training rows, so that it also holds the predictions for held-out rows. `logistic.py` says
how classes differ.

A column's arithmetic never depends on which columns are beside it, to the last bit. That is what
lets work be bundled in any way, and still give the same tables.

The design may be single precision, and so may the arrays called "narrow" that are multiplied with
it. Everything that accumulates is double. Loops are written out because numba would make a
temporary array for each NumPy expression.
"""
