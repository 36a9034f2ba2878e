"""What changed between two tables."""

from dataclasses import dataclass, field
from typing import Any

from holofn._native import Sketch, draw_findings


@dataclass(frozen=True)
class Finding:
    """A `condition` on some `columns`, whose share of the rows was `before` and is `now`. Its
    `p_value` allows for all that was tried, and `text` says it all in a line."""

    columns: list[str]
    condition: str
    before: float
    now: float
    p_value: float
    text: str = field(repr=False)

    @property
    def effect(self) -> float:
        """By how much the share changed."""
        return abs(self.now - self.before)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Change:
    """How two tables differ.

    `p_value` is at least the chance of so much evidence if nothing changed. The `findings` are the
    significant changes, the largest first. `effect` is the largest change of a share, from 0 to 1.
    If nothing is significant, it is the largest in any one column, which chance may explain.
    """

    p_value: float
    effect: float
    findings: list[Finding]

    def to_svg(self) -> str:
        """A picture of the findings."""
        bars = [(found.condition, found.before, found.now) for found in self.findings]
        return draw_findings(self.p_value, bars)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __str__(self) -> str:
        summary = f"p = {self.p_value:.2g}, largest effect {self.effect:.2g}"
        return "\n".join([summary, *map(str, self.findings)])


def compare(
    before: Any,
    now: Any,
    *,
    level: float = 0.05,
    least_effect: float = 0.0,
    dim: int = 10_240,
    seed: int = 0,
) -> Change:
    """How the table or sketch `now` differs from the one `before`.

    Two tables are sketched with `before` as the sample, and with the `dim` and `seed` of `Sketch`.
    `level` and `least_effect` are those of `Sketch.compare`.

    >>> change = compare({"country": ["FR", "DE"] * 100}, {"country": ["FR", "DE", "IT"] * 50})
    >>> print(change.findings[0])
    country has an unseen label, which the sample lacked: 0.0% before, 33.3% now
    """
    sketches = [side for side in (before, now) if isinstance(side, Sketch)]
    design = sketches[0] if sketches else Sketch(before, dim, seed)

    def sketched(side: Any) -> Sketch:
        if isinstance(side, Sketch):
            return side
        sketch = design.empty()
        sketch.update(side)
        return sketch

    return sketched(before).compare(sketched(now), level=level, least_effect=least_effect)
