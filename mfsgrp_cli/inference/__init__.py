"""How far a result can be trusted: permutations and stability, on arrays."""
