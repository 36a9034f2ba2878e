"""A program against the first release's Python package. It is never changed."""

import pickle
import sys
import zlib

import holofn
import holofn.dask
import numpy as np
import pandas as pd
from holofn import BitMatrix, BitVector, Density, Function, Learner, Model, Space, Variable
from holofn.estimators import Classifier, Regressor


def checksum(stored):
    return zlib.crc32(stored.to_bytes()[:-4])


rows = BitMatrix.codebook("level", 5, 256, seed=1)
vector = BitVector.random(256).bind(rows[2]).rotate(3).negate()
print("push", rows.push(vector), len(rows), BitMatrix(256).dim, BitMatrix(dim=8).dim)
print(
    "bits", checksum(rows), rows.bundle(4).to_packed("faiss")[:4].tolist(), vector.hamming(rows[0])
)
print("search", [part.tolist() for part in rows.top_k(rows[1], 2)], rows.distances(rows).shape)
print(
    "packed", BitVector.from_packed(vector.to_packed()).inner(vector), vector.signs()[:4].tolist()
)

x = Variable.interval("x", (0, 1), 0.1)
line, plane = Space([x]), Space([x, Variable.set("site", ["a", "b"])], dim=4096, seed=2)
square, sloped = Function.transform(line, lambda x: x * x), Function.transform(plane, np.add)
samples = Function.from_samples(line, [0, 0.5, 1], [1, 0, 2])
print("files", checksum(square), checksum(samples), checksum(sloped.marginal("site")))
print("values", np.round((2 * square - samples).evaluate([0.25, 0.5]), 6).tolist())
print("calculus", round(square.derivative(0.5, [1]), 6), round(square.integral({"x": (0, 0.5)}), 6))
print(
    "pickle",
    pickle.loads(pickle.dumps(sloped)).encoding == plane,
    sloped.condition("site", 1).encoding.dim,
)

density = Density(line)
density.update(np.linspace(0, 1, 101))
print("density", checksum(density), density.count, round(density.distribution().quantile(0.5), 2))

free = Variable.interval("x", (0, 1))
found = holofn.solve("f'' + 100*f = 0", [free], ["f(0) = 1", "f'(0) = 0"], tolerance=1e-8)
print(
    "solve", round(found.function.evaluate(1), 6), found.error < 1e-8, found.function.encoding.dim
)
try:
    holofn.solve("f' = f", [free])
except holofn.Error as error:
    print("error", isinstance(error, ValueError))

penguins = pd.read_csv(sys.argv[1])
train, test = penguins[::2], penguins[1::2]
model = Model.from_bytes(Model.fit(train, "species", task="classify", seed=1).to_bytes())
print("model", model.task, model.classes, model.columns, model.probabilities(test).shape)
print("row", model.predict(["Biscoe", 47.5, 15, 215, 5200, None, 2008]), model.score(test) > 0.9)
print("learner", Learner.fit(train, "species").empty().count, callable(holofn.dask.update))
features = penguins.drop(columns="species")
print("estimator", Classifier(dim=2048).fit(features, penguins.species).classes_.tolist())
print("interval", Regressor().fit(features, np.arange(344.0)).predict_interval(features).shape)
