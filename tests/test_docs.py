"""The manual's code runs, its links lead somewhere, and its versions agree."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import smscma

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def program(page):
    """A page's `python` and `sh` blocks as one program. Other fences are only for reading."""
    steps = {
        "python": lambda code: f"exec(compile({code!r}, {page.name!r}, 'exec'))",
        "sh": lambda code: f"__import__('subprocess').run(['bash', '-ec', {code!r}], check=True)",
    }
    blocks = FENCE.findall(page.read_text())
    return "\n".join(steps[kind](code) for kind, code in blocks if kind in steps)


@pytest.mark.parametrize("page", list(filter(program, PAGES)), ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    code = program(page)
    if re.search("gnuradio|grcc|coding_gain", code):
        pytest.importorskip("gnuradio.gr")
    if "sigmf" in code and not find_spec("sigmf"):
        pytest.skip("the page needs the extra `recordings`")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "HOME": str(tmp_path),
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
    }
    result = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)\s]+)\)", FENCE.sub("", page.read_text())):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/\w+/([\w.-]+\.md)\)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("name", ["MANIFEST.yml", "CITATION.cff"])
def test_the_version_is_the_same_everywhere(name):
    assert f"\nversion: {smscma.__version__}\n" in (ROOT / name).read_text()
