"""What changed between two tables."""

from dataclasses import dataclass, field
from typing import Any

from holofn._native import Sketch, draw_findings


@dataclass(frozen=True)
class Finding:
    """One significant change that `compare` found.

    - `condition` describes some rows in words, and `columns` lists the columns that it reads.
    - `before` and `now` are the shares of the rows that meet it, from 0 to 1.
    - `p_value` is that of a change in these columns, corrected for all that was tested.
    - `text` says all that in one line, and is what `print` shows.
    """

    columns: list[str]
    condition: str
    before: float
    now: float
    p_value: float
    text: str = field(repr=False)

    @property
    def effect(self) -> float:
        """The absolute difference between the two shares, from 0 to 1."""
        return abs(self.now - self.before)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Change:
    """How two tables differ, as `compare` and `Sketch.compare` report it.

    - `p_value` is an upper bound on the chance of so much evidence if nothing changed.
    - `findings` lists the significant changes, the largest first and one for each set of columns.
      It is empty if the p-value is above the level.
    - `effect` is the largest change of a share of the rows, from 0 to 1. If nothing is significant,
      it is the largest in any one column, which chance may explain.
    """

    p_value: float
    effect: float
    findings: list[Finding]

    def to_svg(self) -> str:
        """Return the SVG text of a picture of the findings, which a notebook shows by itself."""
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
    """Test how `now` differs from `before`. Each is a table or a `Sketch`.

    Two tables are sketched with `before` as the sample, and with the `dim` and `seed` of `Sketch`.
    `level` and `least_effect` are as in `Sketch.compare`. Leave out ids and timestamps, since they
    always change.

    >>> before = {"country": ["FR", "DE"] * 100}
    >>> print(holofn.compare(before, {"country": ["FR", "DE", "IT"] * 50}).findings[0])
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
