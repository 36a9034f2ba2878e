"""Searches float embeddings by their packed codes, and ranks a shortlist by the float query."""

import holofn
import numpy as np

# Made-up embeddings of 500 topics.
random = np.random.default_rng(0)
topics = random.normal(size=(500, 384))
vectors = topics[random.integers(500, size=20_100)] + random.normal(size=(20_100, 384))
vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
documents, queries = vectors[100:], vectors[:100]

projection, memory = holofn.Projection(384, 1024), holofn.Memory(1024)
memory.add(range(len(documents)), projection.encode(documents))
shortlists, _ = memory.search(projection.encode(queries), 50)

found = 0
for query, shortlist in zip(queries, shortlists, strict=True):
    ranked = shortlist[np.argsort(-documents[shortlist] @ query)]
    found += len(set(ranked[:10]) & set(np.argsort(-(documents @ query))[:10]))
print(f"{found / (10 * len(queries)):.1%} of the ten nearest documents were found")
