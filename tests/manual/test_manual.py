import re
import shutil
from contextlib import closing

import pytest

from consumers.settings import Settings
from tests.manual import reference, tutorial
from tests.manual.reference import DOCS

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
STALE = "if the change is meant, run make docs"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def test_the_reference_tables_are_not_stale(tmp_path):
    for page in DOCS.glob("*.md"):
        shutil.copy(page, tmp_path)
    reference.write(tmp_path)
    assert [page.name for page in tmp_path.iterdir() if page.read_bytes() != (DOCS / page.name).read_bytes()] == [], (
        STALE
    )


def test_every_setting_says_what_it_means():
    assert [name for name, meaning in reference.meanings(Settings).items() if not meaning] == []


@pytest.mark.parametrize("servers", [False, True], ids=["with no servers", "on Kafka"])
def test_the_tutorial_prints_what_it_shows(request, servers):
    if servers:
        request.getfixturevalue("java_and_jars")
    typed = []
    with closing(tutorial.follow(tutorial.PAGE.read_text(encoding="utf-8"), servers)) as steps:
        for block, output in steps:
            assert tutorial.comparable(output) == tutorial.comparable(block["shown"]), f"{block['commands']}{STALE}"
            typed.append(block["commands"])
    assert any("meterroute play" in commands for commands in typed)
    assert any("meterroute send" in commands for commands in typed) == servers


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_file_that_is_named_exists(page):
    folders = ("benchmarks", "consumers", "deploy", "docs", "examples", "meterroute", "schemas", "solver", "tests")
    paths = [path for folder in folders for path in (ROOT / folder, *(ROOT / folder).rglob("*"))]
    files = [f"/{path.relative_to(ROOT)}" for path in paths]
    named = re.findall(rf"`([\w/]+\.py|(?:{'|'.join(folders)})/[\w./-]*)`", prose(page))
    assert [name for name in named if not any(file.endswith("/" + name.rstrip("/")) for file in files)] == []
