import json
from pathlib import Path

import jsonschema
import pytest

from enersweep.commands.start import schema_text, starters
from enersweep.reference import reference_page
from enersweep_catalog import files
from enersweep_catalog.study.document import parse_yaml
from enersweep_catalog.study.loader import builtin_studies

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft202012Validator(json.loads(schema_text()))


@pytest.mark.parametrize(
    "technology", [pytest.param(each, marks=[pytest.mark.slow] * (each == "hydrogen")) for each in starters()]
)
def test_each_starter_runs_as_it_stands(cli, tmp_path, schema, technology):
    assert cli("init", technology)[0] == 0
    schema.validate(parse_yaml((tmp_path / "study.yaml").read_text(), "study").data)
    status, out, err = cli("run", "study.yaml", "--inline")
    assert status == 0 and "Best by" in out, err


def test_init_leaves_an_existing_study_alone(cli, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert cli("init")[0] == 2 and (tmp_path / "study.yaml").read_text() == "mine"


def test_the_schema_takes_the_built_in_studies_and_refuses_typos(schema):
    for location in builtin_studies().values():
        schema.validate(study := parse_yaml(files.read_bytes(location).decode(), "study").data)
    for typo in (
        {"sweeps": {}},
        {"technologies": {"a": {"modle": "pv"}}},
        {"uncertain": {"a": {"distribution": "normal", "mean": 1}}},
    ):
        assert not schema.is_valid({**study, **typo})


def test_generated_pages_are_current():
    assert (ROOT / "docs/reference.md").read_text("utf-8") == reference_page(), "run make reference"
    assert json.loads((ROOT / "docs/study.schema.json").read_text("utf-8")).keys() == json.loads(schema_text()).keys()
    published, current = (
        json.loads(text)["$defs"]["Technology"]
        for text in ((ROOT / "docs/study.schema.json").read_text("utf-8"), schema_text())
    )
    assert published == current, "run make reference"
