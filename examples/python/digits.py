"""Handwritten digits through records and centroids, in a scikit-learn pipeline."""

import holofn
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

images, digits = load_digits(return_X_y=True)
train, test, known, truth = train_test_split(images, digits, test_size=0.3, random_state=0)
pipeline = make_pipeline(holofn.Records(64, (0, 16), levels=17), holofn.Centroids())
print(f"{pipeline.fit(train, known).score(test, truth):.1%} of the unseen digits are right")

binary = pipeline[-1].to_binary()
print(f"{binary.score(pipeline[0].encode(test), truth):.1%} with one bit per component")
