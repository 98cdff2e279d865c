import pytest

from ccfl.blocks.power.gauge import CurrentGauge, Error, ErrorWatch, Reading
from ccfl.timing import Clock

from .ports import on


@pytest.mark.parametrize(
    ("share", "reading"), list(zip((0.2, 0.6, 0.9, 1, 1.1, 1.4), Reading, strict=True))
)
@on(lambda: CurrentGauge(Clock(2e6), density=0.4))
async def test_the_reading_follows_the_current(p, share, reading):
    await p.stream("stream", 0.4 * share, 399)
    await p.until("measured", most=3)
    assert p.reading == reading


@on(ErrorWatch)
async def test_an_error_counts_for_more_as_it_lasts(p):
    p.set(lit=1)
    for reading, times, error in (
        (Reading.LOW, 12, Error.PASSING),
        (Reading.LOW, 30, Error.LASTING),
        (Reading.FAR_LOW, 14, Error.LARGE),
        (Reading.LOW, 1, Error.LASTING),
        (Reading.HIGH, 1, Error.PASSING),
    ):
        p.set(reading=reading)
        await p.strobe("measured", times)
        assert Error(p.error) == error
