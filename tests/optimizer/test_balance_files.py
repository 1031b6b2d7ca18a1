import csv
from pathlib import Path

import pytest

from optimizer.balance import solve
from optimizer.balance.reading import as_problem, line_source, read_tasks
from optimizer.balance.result import BalanceOptions
from userfiles import InputError
from userfiles.sheets import write_sheet

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not (DATA / "cobot_lines").is_dir(), reason="the public line sets are absent")

TABLE = "task,human,robot,collab,after\n1,4,8,,\n2,2.5,,2,\n3,6,,,1;2\n"
SCHOLL = "3\r\n4\r\n2.5\r\n6\r\n1,3\r\n2,3\r\n-1,-1\r\n"
OTTO = (
    "<number of tasks>\n3\n\n<cycle time>\n7\n\n<order strength>\n0,667\n\n"
    "<task times>\n1 4\n2 2,5\n3 6\n\n<precedence relations>\n1,3\n2,3\n\n<end>\n"
)
WECKENBORG = (
    "File name,Number of stations,Number of robots,Number of tasks,RD\nsmall,2,1,3,0.4\n"
    "Task id,Human time,Robot time,Collaboration time,Predecessors\n"
    '1,4,8,-1,\n2,2.5,-1,2,\n3,6,-1,-1,"1, 2"\n'
)
BY_HAND = [("1", 4, ()), ("2", 2.5, ()), ("3", 6, ("1", "2"))]


@pytest.fixture
def read(tmp_path):
    def read_file(content, **options):
        (tmp_path / "line.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        sheets = line_source(tmp_path / "line.txt")
        return as_problem(read_tasks(sheets), BalanceOptions(**options), sheets.file)

    return read_file


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace("1;2", "1 2"),
        TABLE + "Total,12.5,8,2,\n",
        "My line\n\nTask;Human;Robot;Collab;After\n1;4;8;M;-\n2;2,5;M;2;\n3;6;;;1, 2\n",
        SCHOLL,
        SCHOLL.encode() + b"gel\x94scht:\r\n1,2\r\n\x1a",
        SCHOLL.encode("utf-16"),
        OTTO,
        OTTO.replace("1 4", "1\t4").upper(),
        WECKENBORG,
        WECKENBORG.replace('"1, 2"', "1|2").replace(",", ";"),
    ],
)
def test_each_format_is_known_by_its_content(read, content):
    assert [(task.task, task.human, task.after) for task in read(content, stations=2).tasks] == BY_HAND


def test_a_workbook_gives_what_its_text_gives(read, tmp_path):
    write_sheet(tmp_path / "line.xlsx", list(csv.DictReader(TABLE.splitlines())))
    assert read((tmp_path / "line.xlsx").read_bytes(), stations=2) == read(TABLE, stations=2)
    assert read(TABLE, stations=2, robots=1) == read(WECKENBORG)


def test_options_take_the_place_of_what_the_file_says(read):
    def asked(problem):
        return problem.stations, problem.cycle_time, problem.robots

    assert asked(read(WECKENBORG)) == (2, None, 1)
    assert asked(read(WECKENBORG, cycle_time=9, robots=0)) == (None, 9, 0)
    assert asked(read(OTTO)) == (None, 7, None)
    assert asked(read(OTTO, stations=3)) == (3, None, None)
    assert asked(read(OTTO.replace("cycle time", "number of stations"))) == (7, None, None)


def test_one_tool_may_be_written_in_several_ways(read):
    table = "task,human,robot,collab,after,robot_tool,collab_tool\n1,1,2,3,,Big gripper,big  gripper.\n"
    (task,) = read(table, stations=1).tasks
    assert task.robot_tool == task.collab_tool == "Big gripper"


def test_a_list_of_predecessors_is_not_taken_for_a_decimal(read):
    table = 'task,human,robot,collab,after\n1,1.250,,,\n2,3,,,\n3,4,,,"1,2"\n'
    assert read(table, stations=1).tasks[0].human == 1.25


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (TABLE.replace("1,4,8,,", "1,4,8,,3"), 2, "in a cycle: 1 -> 3 -> 1"),
        (TABLE.replace("1;2", "1;4"), 4, "after '4', which is not a task"),
        (TABLE + "2,1,,,\n", 5, "two tasks called '2'"),
        (TABLE + "4,,,,\n", 5, "nobody can do task '4'"),
        (TABLE.replace("2.5", "-1"), 3, "-1 is negative"),
        (TABLE.replace("2.5", "soon"), 3, "'soon' is not a number"),
        (TABLE.replace("after", "aftr"), 1, "Rename 'aftr'"),
        (TABLE + "x" * 300 + ",1,,,\n", 5, "too long"),
        (SCHOLL.replace("2,3", "3,1"), 6, "in a cycle: 1 -> 3 -> 1"),
        (SCHOLL.replace("2,3", "2,9"), 6, "there is no task '9'"),
        (SCHOLL.replace("6\r\n", ""), 1, "3 tasks are announced, but 2 times follow"),
        (SCHOLL.replace("6\r\n", "6\r\n7\r\n"), 5, "'7' is not a pair of tasks"),
        (SCHOLL.replace("-1,-1", ""), 6, "the end mark is missing"),
        (OTTO.replace("3 6\n", ""), 10, "task 3 has no time"),
        (OTTO.replace("3 6", "2 6"), 13, "task 2 has a second time"),
        (OTTO.replace("2,5", "2,500"), 12, "may be thousands or decimals"),
        (OTTO.replace("<end>", "<incompatible tasks>\n1,2\n<end>"), 19, "not part of this model"),
        (OTTO.replace("<end>", ""), 17, "<end> is missing"),
        (WECKENBORG.replace("2,1,3,", "2,1,4,"), 2, "4 tasks are announced, but 3 follow"),
        (WECKENBORG.replace("small,2", "small,two"), 2, "not a number of stations"),
        (WECKENBORG.replace("8,-1", "8,-2"), 4, "-2 is negative"),
        ("", None, "in none of the formats"),
        (SCHOLL, None, "neither a number of stations nor a cycle time"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(read, content, line, words):
    with pytest.raises(InputError) as raised:
        read(content)
    (fault,) = raised.value.faults
    assert (Path(fault.file).name, fault.line) == ("line.txt", line)
    assert words in str(fault)


def published(folder, table="optima.csv"):
    return list(csv.DictReader((DATA / folder / table).read_text().splitlines()))


@needs_data
def test_every_graph_of_scholl_is_read_with_its_number_of_tasks():
    for file, count in {
        row["file"]: int(row["tasks"]) for row in published("scholl", "optima_salbp1.csv")
    }.items():
        assert len(read_tasks(line_source(DATA / "scholl" / file)).tasks) == count


@needs_data
def test_published_optima_are_reached_in_each_format():
    for row in [row for row in published("cobot_lines") if row["proven"] == "1"][:3]:
        assert solve(DATA / "cobot_lines" / f"{row['instance']}.csv").cycle_time == int(row["best"])
    for row in published("scholl")[:18:3]:
        result = solve(DATA / "scholl" / row["file"], stations=int(row["stations"]))
        assert result.cycle_time == result.bound == int(row["best"])
    for row in published("otto")[:2]:
        result = solve(DATA / "otto" / f"{row['instance']}.alb", stations=int(row["stations"]))
        assert result.cycle_time == result.bound == int(row["best"])
    for row in [row for row in published("scholl", "optima_salbp1.csv") if int(row["tasks"]) < 32][::9]:
        result = solve(DATA / "scholl" / row["file"], cycle_time=int(row["cycle_time"]))
        assert result.stations == result.bound == int(row["best"])
