"""Runs docs/recipes.md, and the README's answer, as they are written."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from fwpa.cli.main import main

ROOT = Path(__file__).parents[2]
BLOCKS = [
    pytest.param(language, text, id=f"{section.splitlines()[0]} ({language})")
    for section in (ROOT / "docs" / "recipes.md").read_text("utf-8").split("\n## ")
    for language, text in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", section)
]
README = (ROOT / "README.md").read_text("utf-8")
BLOCKS.append(pytest.param("console", README.split("```console\n")[1].partition("```")[0], id="README"))


@pytest.mark.parametrize(("language", "text"), BLOCKS)
def test_a_recipe_gives_the_answer_shown(language, text, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    if language == "pycon":
        failed, attempted = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(text, {}, "", "", 0)
        )
        assert attempted and not failed
        return
    assert language == "console" and text.startswith("$ ")
    for step in re.split(r"(?m)^\$ ", text.replace("\\\n", ""))[1:]:
        command, _, shown = step.partition("\n")
        command, redirected, _ = command.partition(" > ")
        status = main(shlex.split(command)[1:])
        out, err = capsys.readouterr()
        printed = re.sub(r"(?m)^search .*\n", "", "" if redirected else out) + err.partition("\n")[2]
        assert (status, printed) == (3 if shown.startswith("fwpa: ") else 0, shown)
