"""How finely a file gives its times."""

import math
from collections import Counter
from decimal import Decimal

PICOSECOND = 1e-12
ROUNDING = 1000
"""Picoseconds by which a gap may be off: Saleae Logic rounds each time to 1 ns."""
GAPS_KEPT = 2000
MOST_SAMPLES_IN_A_GAP = 10_000
TIMES_TO_JUDGE = 8
"""Fewer could all end in a zero by chance, and have had it dropped."""


class Grid:
    """The coarsest grid on which all the times lie, but for their rounding."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._exact = 0
        self._gaps: set[int] = set()

    def add(self, time: float) -> None:
        gap = 0 if self._last is None else round((time - self._last) / PICOSECOND)
        self._last, self._exact = time, math.gcd(self._exact, gap)
        if gap and len(self._gaps) < GAPS_KEPT:
            self._gaps.add(gap)

    def spacing(self) -> float:
        gaps = sorted(self._gaps)
        finest = max(4 * ROUNDING, 2 * self._exact)  # Below this, any times would fit.
        counts = range(1, min(gaps[0] // finest, MOST_SAMPLES_IN_A_GAP) + 1) if gaps else ()
        fits = (fit for count in counts if (fit := _fit(gaps, count)))
        return next((fit + ROUNDING for fit in fits), self._exact) * PICOSECOND


class Digits:
    """What the last printed digit of a time is worth. It may be more in each higher decade."""

    def __init__(self) -> None:
        self._finest: dict[int, int] = {}
        self._seen: Counter[int] = Counter()

    def add(self, text: str) -> None:
        if number := Decimal(text.replace(",", ".")):
            decade, place = number.adjusted(), int(number.as_tuple().exponent)
            self._finest[decade] = min(place, self._finest.get(decade, place))
            self._seen[decade] += 1

    def coarsest(self) -> float:
        judged = (decade for decade, count in self._seen.items() if count >= TIMES_TO_JUDGE)
        return max((10.0 ** self._finest[decade] for decade in judged), default=0.0)


def _fit(gaps: list[int], count: int) -> float | None:
    """The spacing, if `count` of it make the shortest gap. Each longer gap narrows it down."""
    low, high = (gaps[0] - ROUNDING) / count, (gaps[0] + ROUNDING) / count
    for gap in gaps:
        fewest, most = math.ceil((gap - ROUNDING) / high), math.floor((gap + ROUNDING) / low)
        if fewest > most:
            return None
        low, high = max(low, (gap - ROUNDING) / most), min(high, (gap + ROUNDING) / fewest)
    return high
