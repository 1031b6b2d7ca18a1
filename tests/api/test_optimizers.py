import csv
import json
import shutil

import openpyxl
import pytest
import yaml

from api.examples import TABLES
from tests.api.test_cli import cotwin
from tests.cells import carry, plate_cell

LAMP = ["--units", 100, "--material", "socket=9", "--material", "bulb=6"]


def answer(*arguments):
    done = cotwin(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("arguments", "listed", "keys"),
    [
        (["replenish", *LAMP], "schedule", {"slot", "material"}),
        (
            ["replenish", "lamp_materials", "--units", 60, "--method", "paper"],
            "schedule",
            {"slot", "station"},
        ),
        (
            ["reconfigure", "machining", "--max-human-tasks", 5],
            "front",
            {"cost", "makespan", "idle", "human"},
        ),
        (
            ["allocate", "mold_actions", "--mode", "multi-station", "--ahp", "1/2,3,6"],
            "actions",
            {"action", "agent"},
        ),
    ],
)
def test_each_gives_its_keys_a_report_and_the_same_rows_in_both_formats(tmp_path, arguments, listed, keys):
    rows = answer("optimize", *arguments, "--workers", 2, "--out", tmp_path, "--export", tmp_path / "r.xlsx")[
        listed
    ]
    header, *written = csv.reader((tmp_path / "result.csv").read_text().splitlines())
    assert keys <= set(rows[0]) & set(header)
    assert len(rows) == len(written) == openpyxl.load_workbook(tmp_path / "r.xlsx").active.max_row - 1
    assert "Plotly.newPlot" in (tmp_path / "report.html").read_text("utf-8")
    assert cotwin("optimize", *arguments).exit_code == 0


def test_no_answer_exits_with_1_and_writes_no_table(tmp_path):
    done = cotwin(
        "optimize",
        "replenish",
        "--units",
        9,
        "--material",
        "a=1",
        "--material",
        "b=1",
        "--json",
        "--out",
        tmp_path,
    )
    assert (done.exit_code, json.loads(done.stdout)["trips"]) == (1, None)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["replenish", "--units", 5, "--material", "a"], "--material: 'a' does not fit"),
        (["replenish", "--units", 5, "--material", "a=3,stock=4"], "more than the capacity"),
        (["reconfigure", "machining", "--current", "debur"], "--current: there is no task 'debur'"),
        (["reconfigure", "mold_actions"], "line 2: the column `human_cost` is missing"),
        (["allocate", "mold_actions", "--weights", "1,2"], "--weights"),
        (["allocate", "mold_actions", "--export", "t.txt"], ".csv or .xlsx"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    done = cotwin("optimize", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_an_export_never_overwrites_its_table_and_an_order_may_be_a_table(tmp_path):
    table = shutil.copy(TABLES["machining"], tmp_path)
    assert "would overwrite" in cotwin("optimize", "reconfigure", table, "--export", table).stderr
    (tmp_path / "order.csv").write_text("Part;Quantity\nA;4\nB;5\nA;1\n")
    assert (
        answer("optimize", "reconfigure", table, "--order", tmp_path / "order.csv")["front"][0]["cost"]
        == 2170
    )


def test_names_stay_text_on_every_page(tmp_path):
    name = "</script><img src>"
    answer("optimize", "replenish", "--units", 9, "--material", f"{name}=3", "--out", tmp_path / "a")
    (tmp_path / "t.csv").write_text(
        "action,task,agent,time,capability,risk,tool,quantity,human_cost,robot_cost,human_time,robot_time\n"
        f"{name},{name},R1,1,1,0,{name},1,1,2,2,1\n"
    )
    for kind in ("reconfigure", "allocate"):
        answer("optimize", kind, tmp_path / "t.csv", "--out", tmp_path / kind)
    pages = [path.read_text("utf-8") for path in tmp_path.glob("*/*.html")]
    assert [("<img src>" in page, "&lt;img src" in page) for page in pages] == [(False, True)] * 4


@pytest.mark.parametrize(
    ("kind", "keys"), [("allocate", ["objective", "assembly_time"]), ("reconfigure", ["front"])]
)
def test_a_measured_table_gives_the_answer_of_its_cell_and_that_is_a_cell_again(tmp_path, kind, keys):
    operations = [
        carry("lift", "rack", "jig", ["worker", "one", "two"], "plate"),
        carry("fit", "bin", "jig", ["two", "worker"]),
    ]
    (data := plate_cell(operations))["parts"][0]["size"][0] = 0.37
    (cell := tmp_path / "in.yaml").write_text(yaml.safe_dump(data))
    rows = answer("measure", cell, "--for", kind, "--out", tmp_path / "t.xlsx")["rows"]
    assert "payload" in "".join(row["ruled_out"] or "" for row in rows)
    changes = ["--tool-change", 3] * (kind == "allocate")
    from_cell = answer("optimize", kind, cell, *changes, "--out", tmp_path)
    from_table = answer("optimize", kind, tmp_path / "t.xlsx", *changes)
    assert [from_cell[key] for key in keys] == [from_table[key] for key in keys]
    assert (from_table["kpis"], from_cell["kpis"]) == (
        None,
        answer("simulate", tmp_path / "cell.yaml")["kpis"],
    )
    assert "3D replay" in (tmp_path / "report.html").read_text("utf-8")


def test_the_lamps_measured_table_carries_its_slot(tmp_path):
    assert "socket" in cotwin("measure", "lamp", "--for", "replenish", "--out", tmp_path).stdout
    result = answer("optimize", "replenish", tmp_path / "replenish.csv", "--units", 100)
    assert (result["trips"], result["slot"] != 30) == (27, True)
