"""The manual names only pages, headings, files, commands and flags that exist."""

import re
import shlex

import pytest
from typer.main import get_command

from service.cli import build
from tests.fixtures.paths import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
SOURCE_FOLDERS = ["benchmarks", "calc", "deploy", "examples", "ingest", "service", "tests"]
SOURCE_SUFFIXES = {".py", ".sql", ".js", ".html", ".yaml", ".yml", ".toml", ".sh", ".conf"}
# A released migration is never edited, so it keeps the path that the page had then.
OUTDATED_PATHS = {("008_views.sql", "grafana.md")}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))


def anchors(page):
    """The ids that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.fixture(scope="module")
def cli():
    return get_command(build())


def unknown_words(cli, command_line):
    """The subcommand or the flags of `wattprint COMMAND_LINE` that the program does not have."""
    command, words = cli, shlex.split(command_line, comments=True)
    while words and hasattr(command, "commands") and re.fullmatch(r"[a-z][\w-]*", words[0]):
        name = words.pop(0)
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    flags = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
    return [word for word in words if re.match(r"--?[a-z]", word) and word not in flags]


@each_page
def test_links_and_anchors_resolve(page):
    assert [link for link in links(page) if not resolves(link, page)] == []


@each_page
def test_commands_and_flags_exist(page, cli):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    command_lines = re.findall(r"(?:`|^ *|bin/)wattprint ([^`\n]+)", text, re.MULTILINE)
    assert {line: unknown for line in command_lines if (unknown := unknown_words(cli, line))} == {}


@each_page
def test_example_and_deploy_files_exist(page):
    paths = re.findall(r"\b((?:examples|deploy|benchmarks)/[\w/.-]*\w)", page.read_text(encoding="utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_index_links_to_every_page():
    index = ROOT / "docs/README.md"
    linked = {index.parent / link.partition("#")[0] for link in links(index)}
    assert set(index.parent.rglob("*.md")) - linked == {index}


def test_pages_named_in_source_exist():
    files = [*ROOT.iterdir(), *(file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*"))]
    named = {
        (file.name, link)
        for file in files
        if file.suffix in SOURCE_SUFFIXES and "node_modules" not in file.parts  # `make bench` installs Node-RED
        for link in re.findall(r"(?<![\w/])docs/([\w/-]+\.md(?:#[\w-]+)?)", file.read_text(encoding="utf-8"))
    }
    assert len(named) > 10
    assert {(name, link) for name, link in named if not resolves(link, ROOT / "docs/README.md")} == OUTDATED_PATHS


def test_the_checks_find_what_is_wrong(cli):
    page = ROOT / "docs/glossary.md"
    assert [resolves(link, page) for link in ("#time", "#tides", "tides.md")] == [True, False, False]
    assert unknown_words(cli, "periods close 2026-03 --reason 'Year end' --force") == ["--force"]
    assert unknown_words(cli, "periods open 2026-03") == ["open"]
