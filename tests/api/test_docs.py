import re
import shlex
import shutil
from pathlib import Path

import pytest

import cotwin
from api.examples import EXAMPLES
from tests.api.test_cli import cotwin as command
from twin.cell import model

ROOT = Path(__file__).parents[2]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]


def test_the_first_cell_runs(tmp_path):
    (tmp_path / "cell.yaml").write_text(block("cell.md", "yaml"))
    assert cotwin.simulate(cotwin.load_cell(tmp_path / "cell.yaml")).feasible


@pytest.mark.parametrize("page", ["replenish.md", "reconfigure.md", "allocate.md", "people.md"])
def test_a_pages_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block(page, "sh").splitlines():
        done = command(*shlex.split(line, comments=True)[1:])
        assert done.exit_code == 0, (line, done.output)


def test_the_python_example_runs_and_every_public_name_loads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES["valve"], tmp_path)
    exec(block("commands.md", "python"), {})
    assert cotwin.load_cell("better.yaml").name == "Valve assembly"
    assert all(getattr(cotwin, name) for name in cotwin.__all__)


@pytest.mark.parametrize(
    "kind",
    [
        model.Cell,
        model.Agent,
        model.Human,
        model.Fixture,
        model.Resource,
        model.Operation,
        model.Limits,
        model.KeepOut,
        model.Safety,
        model.Sensor,
        model.PostureAngles,
    ],
)
def test_the_reference_names_every_field(kind):
    page = (ROOT / "docs/cell.md").read_text("utf-8")
    assert [name for name, info in kind.model_fields.items() if f"`{info.alias or name}" not in page] == []
