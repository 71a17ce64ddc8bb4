"""Follows docs/how-to/work-from-files.md: saves its files, runs its commands and compares what they print.

The commands that install Wattprint and prepare a terminal are not run. The test's own environment replaces them.
"""

import operator
import re
import shlex
from fractions import Fraction
from pathlib import Path

from service.embedded import free_port
from tests.fixtures.paths import ROOT
from tests.fixtures.processes import run

PAGE = (ROOT / "docs/how-to/work-from-files.md").read_text(encoding="utf-8")
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save this as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", PAGE, re.DOTALL)
OPERATORS = {"+": operator.add, "−": operator.sub, "×": operator.mul, "/": operator.truediv}


def lines_of(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_commands_print_what_the_page_shows(start_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = str(tmp_path / "data")
    printed, compared = "", 0
    for file_name, language, text in BLOCKS:
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        elif language == "text":
            assert [line for line in lines_of(text) if line not in lines_of(printed)] == [], printed
            compared += 1
        else:
            assert language == "sh", f"the page does not say where to save this block: {text}"
            for arguments in map(shlex.split, re.findall(r"^wattprint (.*)", text, re.MULTILINE)):
                if arguments[0] == "up":
                    start_command(*arguments, "--mqtt-port", free_port(), WATTPRINT_DATA=data)
                else:
                    done = run(*arguments, WATTPRINT_DATA=data)
                    assert done.returncode == 0, done.stderr
                    printed = done.stdout
    assert compared == 3
    report = Path("frame.html").read_text(encoding="utf-8")
    assert "5.39" in report and "Steel supplier" in report


def test_the_tutorials_hand_calculation_is_right_and_gives_the_printed_figures():
    equations = re.findall(r"((?:[\d.]+ [+−×/] )+[\d.]+) = (\*\*)?([\d.]+)", " ".join(TUTORIAL.split()))
    for terms, _, stated in equations:
        first, *rest = terms.split()
        value = Fraction(first)
        for sign, number in zip(rest[::2], rest[1::2], strict=True):
            value = OPERATORS[sign](value, Fraction(number))
        assert value == Fraction(stated), terms

    results = {Fraction(stated) for _, bold, stated in equations if bold}
    outputs = " ".join(text for _, language, text in BLOCKS if language == "text")
    assert len(results) == 4
    assert results <= set(map(Fraction, re.findall(r"\d+\.\d+", outputs)))
