"""The docs agree with the source, and their links lead somewhere."""

import re

import pytest

from ccfl import PARTS
from ccfl_sim.sheets import sheet_of
from tests.support import ROOT
from tools import docs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(scope="module")
def sections():
    return docs.from_source()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_current_and_its_links_resolve(page, sections):
    text = page.read_text()
    assert docs.filled(text, sections) == text, "run `make docs`"
    assert not re.search(r"-->\n<!-- end", text), "a generated section is empty"
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_conformance_page_has_every_row():
    text = (ROOT / "docs/conformance.md").read_text()
    assert "FAIL" not in text
    for part in PARTS.values():
        assert all(f"| {row['name']} |" in text for row in sheet_of(part).rows)
