import pytest

from ccfl import PARTS
from tests import support


def pytest_generate_tests(metafunc):
    if "lab" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("parts_with")
        names = [name for name, part in PARTS.items() if not mark or part.has(*mark.args)]
        metafunc.parametrize("part", support.long_for(names, *support.TWINS))


@pytest.fixture
def lab(part):
    return support.lab(part)
