"""Trains a classifier of digits, and writes what the firmware keeps in flash to a folder."""

import sys
from pathlib import Path

import holofn
import numpy as np
from sklearn.datasets import load_digits

images, digits = load_digits(return_X_y=True)
records = holofn.Records(64, (0, 16), 10_240, levels=17)
binary = holofn.Centroids().fit(records.encode(images[:1200]), digits[:1200]).to_binary()
keys, levels = records.codebooks()
unseen = images[1200:1300]
distances = records.encode(unseen).distances(binary.vectors)

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for name, vectors in [("keys", keys), ("levels", levels), ("classes", binary.vectors)]:
    (folder / f"{name}.bin").write_bytes(vectors.to_packed("faiss").tobytes())
(folder / "images.bin").write_bytes(unseen.astype(np.uint8).tobytes())
answers = np.column_stack([binary.predict(records.encode(unseen)), distances.min(axis=1)])
(folder / "answers.bin").write_bytes(answers.astype("<u2").tobytes())
