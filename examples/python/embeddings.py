"""Searches float embeddings from a few bits of each component, in an index that lives in a file."""

import tempfile
from pathlib import Path

import holofn
import numpy as np

# Made-up embeddings of 500 topics, in two languages.
random = np.random.default_rng(0)
topics = random.normal(size=(500, 384))
vectors = topics[random.integers(500, size=20_100)] + random.normal(size=(20_100, 384))
vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
documents, queries = vectors[100:], vectors[:100]
languages = random.choice(["en", "fr"], len(documents))

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "documents.hfn")
    with holofn.Index.connect(path, 384, bits=4) as index:
        index.add(range(len(documents)), documents, tags=languages)
        found, _ = index.search(queries, 10, tags=["fr"])
    size = path.stat().st_size / len(documents)

cosines = np.where(languages == "fr", queries @ documents.T, -1)
nearest = np.argsort(-cosines, axis=1)[:, :10]
share = np.mean([np.isin(hits, true) for hits, true in zip(found, nearest, strict=True)])
print(f"{share:.1%} of the ten nearest French documents were found, in {size:.0f} bytes each")
