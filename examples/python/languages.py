"""Identifies languages by their 4-grams, after Rahimi, Kanerva and Rabaey (ISLPED 2016).

`python languages.py FOLDER`, where FOLDER/train/NAME.txt and FOLDER/test/NAME.txt hold sentences in
each language, one to a line.
"""

import sys
import time
from pathlib import Path

import holofn

folder, started = Path(sys.argv[1]), time.perf_counter()
grams, model = holofn.NGrams(4), holofn.Centroids(epochs=5)


def sentences(part: str) -> tuple[holofn.BitMatrix, list[str]]:
    lines: list[str] = []
    names: list[str] = []
    for path in sorted((folder / part).iterdir()):
        nonempty = [line for line in path.read_text(errors="replace").split("\n") if line]
        lines += nonempty
        names += [path.stem] * len(nonempty)
    return grams.encode(lines), names


model.fit(*sentences("train"))
rows, names = sentences("test")
real, binary = model.score(rows, names), model.to_binary().score(rows, names)
seconds = time.perf_counter() - started
print(f"{real:.2%} right, {binary:.2%} with binary centroids, {seconds:.2f} s")
