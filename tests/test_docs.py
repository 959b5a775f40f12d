"""The manual's examples run, and print what it says.

Python blocks run as they are. In a console block, each `$` line runs, and the lines under it must
appear in its output. A block whose first line is `# NAME.yaml` or `# NAME.csv` is written to that
file first.
"""

import re
import shlex
from pathlib import Path

import pytest

from seqsel.cli.main import seqsel
from seqsel.experiments.evaluation_config import EvaluationConfig
from seqsel.experiments.synth_config import SynthConfig

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|yaml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, cli, write):
    names = {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\S+\.(yaml|csv))\n", block):
            write(block, named[1])
        elif language == "python":
            exec(block, names)
        elif language == "console":
            for example in block.split("$ seqsel ")[1:]:
                command, *expected = example.splitlines()
                printed = cli(*shlex.split(command, comments=True)).out.splitlines()
                assert [line for line in expected if line and line not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_name_a_heading(page):
    for file, section in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text("utf-8")):
        prose = BLOCK.sub("", (page.parent / (file or page.name)).read_text("utf-8"))
        headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
        assert section in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


def test_every_config_key_and_flag_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    keys = [f"`{key}`" for key in (*SynthConfig.model_fields, *EvaluationConfig.model_fields)]
    flags = [
        param.opts[0]
        for command in seqsel.commands.values()
        for param in command.params
        if param.opts[0][0] == "-"
    ]
    assert [name for name in keys + flags if name not in manual] == []


@pytest.mark.parametrize("command", [[], *([name] for name in seqsel.commands)], ids=str)
def test_every_help_has_an_example(command, cli):
    assert " ".join(["Example: seqsel", *command]) in cli(*command, "--help").out
