from ccfl.blocks.dimming.als import AlsFollower
from tests.support import respond


def test_it_slews_a_code_at_a_time_and_stops_at_its_limit():
    count, steady = 60, {"start": 10, "delay": 1, "reading": 99, "high": 13}
    levels = respond(
        AlsFollower((4, 2, 3, 5)),
        "level",
        enable=[n > 0 for n in range(count)],
        period=[n % 4 == 3 for n in range(count)],
        **{name: [v] * count for name, v in steady.items()},
    )
    assert levels == [10] * 8 + [11] * 8 + [12] * 8 + [13] * 36
