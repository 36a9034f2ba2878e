"""Kanerva's analogy: what is the dollar of Mexico?"""

import holofn

DIM = 10_240
words = ["usa", "washington", "dollar", "mexico", "mexico city", "peso"]
random = holofn.Random(0)
roles, vectors = random.matrix(3, DIM), random.matrix(len(words), DIM)
memory = holofn.Memory(DIM)
memory.add(words, vectors)

usa, mexico = holofn.record(roles, vectors[:3]), holofn.record(roles, vectors[3:])
answers, _ = memory.search(memory["dollar"] * usa * mexico)
print(f"the dollar of Mexico is the {answers[0]}")
