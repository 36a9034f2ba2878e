"""Finds the three factors of a product, among a million combinations."""

import holofn
import numpy as np

DIM, SIZE, TRIALS = 10_240, 100, 100
random = holofn.Random(0)
codebooks = [random.matrix(SIZE, DIM) for _ in range(3)]
resonator, solved = holofn.Resonator(codebooks), 0
for a, b, c in np.random.default_rng(0).integers(SIZE, size=(TRIALS, 3)).tolist():
    solved += resonator.factor(codebooks[0][a] * codebooks[1][b] * codebooks[2][c]) == [a, b, c]
print(f"{solved} of {TRIALS} products were factored")
