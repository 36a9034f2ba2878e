"""A program against the second release's Python package. It is never changed."""

import pickle
import sys
import zlib

import holofn
import numpy as np
import pandas as pd
from holofn import Centroids, Function, Memory, NGrams, Records, Space, Variable


def checksum(stored):
    return zlib.crc32(stored.to_bytes()[:-4])


x, y = Variable.interval("x", (0, 1)), Variable.interval("y", (0, 1))
plane = Space([x, y], sampling="joint")
product = Function.transform(plane, np.multiply)
print("files", checksum(product), checksum(product.marginal("y")), checksum(product.to_bipolar()))
copy = Function.from_vector(plane, product.vector, product.offset)
print("inner", round(product.inner(product), 9), round(copy.inner(product), 2), copy.noise > 0)

laws, given = ["u' = a*u - u*v", "v' = u*v - 3*v"], ["u(0) = 10", "v(0) = 5"]
found = holofn.solve(laws, [x], given, let={"a": 1.5})
again = pickle.loads(pickle.dumps(found))
print("system", list(again.functions), round(again.functions["v"](1), 5), found.error < 1e-7)
upper = holofn.solve("u'' + exp(u) = 0", [x], "u(0) = u(1) = 0", guess="4*sin(pi*x)")
print("guess", round(upper.function(0.5), 5))
at = np.linspace(0, 1, 50)
smooth = holofn.solve("f'' = 0", [x], data=(at, np.sin(6 * at)), weight=1).function
print("data", round(smooth(0.25), 2), smooth.encoding.dim)
ring = Variable.interval("x", (0, 2 * np.pi), periodic=True)
print("ring", round(holofn.solve("f' + f = cos(x)", [ring]).function(1), 6))
steps = holofn.solve("f' = f", [Variable.interval("x", (0, 1), 0.05)], "f(0) = 1", shape="step")
print("steps", round(steps.function(0.5), 2), steps.points, steps.function.encoding.dim)
print("approximate", round(holofn.approximate(x, np.exp).function(1), 6))

penguins = pd.read_csv(sys.argv[1]).dropna()
mass = holofn.density(penguins.body_mass_g)
print("density", round(mass.quantile(0.5), -2), round(mass.mean(), -1))
rows = penguins[["bill_length_mm", "flipper_length_mm"]].to_numpy()
encoded = Records(2, [(30, 60), (170, 235)], 2048).encode(rows)
classifier = Centroids(2048).fit(encoded, penguins.species)
print("centroids", checksum(encoded), classifier.predict(encoded)[:2].tolist())

words, grams = ["transform", "integral", "hypervector"], NGrams(3, 1024)
memory = Memory(1024)
memory.add(words, grams.encode(words))
ids, distances = memory.search(grams.encode(["hypervektor"])[0], 2)
print("memory", checksum(memory), list(ids), distances.tolist())
