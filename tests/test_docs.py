import re

import pytest

import estran
from tests.examples import PAGES, ROOT, has_examples
from tests.quick_examples import run_page
from tests.support import isolated
from tests.test_public_api import MODULES


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    isolated(run_page, page, tmp_path)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text())
        }
        for page in PAGES
    }
    assert [path for paths in targets.values() for path in paths if not path.exists()] == []
    assert set(PAGES[1:]) <= targets[ROOT / "README.md"]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_to_a_section_name_one_of_its_headings():
    """`make docs` does not see the README or CONTRIBUTING.md."""
    links = [
        (page.parent / (file or page.name), anchor)
        for page in PAGES
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text())
    ]
    assert links
    assert [(page.name, anchor) for page, anchor in links if anchor not in anchors_of(page)] == []


def test_the_safety_page_gives_every_limit_and_every_unsafe_block():
    page = (ROOT / "docs" / "safety.md").read_text()
    for name, default in estran.limits.Limits._field_defaults.items():
        assert f"| `{name}` | {default if isinstance(default, bool) else f'{default:,}'} |" in page
    unsafe = [path for path in ROOT.glob("rust/*/src/**/*.rs") if "unsafe {" in path.read_text()]
    assert unsafe
    assert [path for path in unsafe if path.relative_to(ROOT).as_posix() not in page] == []


def test_the_api_page_has_every_public_module():
    """`make docs` goes on to look for each name in the built page."""
    page = (ROOT / "docs" / "api.md").read_text()
    assert set(MODULES) <= set(re.findall(r"^::: (\S+)", page, re.MULTILINE))
