"""The manual: its links, its site, and its commands as a reader would type them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import enersweep
from helpers import REPOSITORY

DOCS = REPOSITORY / "docs"


def follow(page, folder):
    """Saves each block that names a file, runs each `sh` block, and finds each `text` block in what that printed."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed, commands = "", 0
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page.read_text("utf-8")):
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            (folder / named[1]).write_text(block, "utf-8")
        elif kind == "sh":
            done = subprocess.run(["bash", "-ec", block], cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, block + done.stderr
            printed, commands = " ".join(done.stdout.split()), commands + 1
        elif kind == "text":
            for passage in re.split(r"\n\n|\.\.\.", block):
                assert " ".join(passage.split()) in printed
    assert commands


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tutorials/country.md", "tutorials/mast.md", "tutorials/own-model.md", "how-to.md"])
def test_a_page_works_as_written(page, tmp_path):
    follow(DOCS / page, tmp_path)


def test_the_manual_builds_as_a_site_with_every_page_in_its_menu(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search(r"(src|<link [^>]*href)=.https?:", (tmp_path / "index.html").read_text("utf-8"))


def test_the_manuals_links_lead_somewhere_and_its_studies_are_valid(tmp_path):
    studies = 0
    for page in [REPOSITORY / "README.md", *DOCS.rglob("*.md")]:
        text = page.read_text("utf-8")
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8")) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings
            ], f"{page.name}: {anchor}"
        for block in re.findall(r"(?s)```yaml\n(?:# coast.yaml\n)?(name: .*?)```", text):
            (tmp_path / "study.yaml").write_text(block)
            studies += enersweep.plan(tmp_path / "study.yaml").cells > 0
    assert studies >= 2
