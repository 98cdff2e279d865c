import pytest

from ccfl import PARTS

from .. import support


def pytest_generate_tests(metafunc):
    if "lab" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("parts_with")
        names = [
            name
            for name, part in PARTS.items()
            if not mark or any(pin.name in mark.args for pin in part.pins)
        ]
        metafunc.parametrize("part", support.long_for(names, *support.TWINS))


@pytest.fixture
def lab(part):
    return support.lab(part)
