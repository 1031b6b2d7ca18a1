import csv
import json
import os
import subprocess
import sys
import time

import httpx
import psutil
import pytest

import cotwin
from api.examples import TABLES
from sensors.recordings.own import frame_data
from tests.api.test_cli import cotwin as command
from tests.cells import arm_cell, box, example
from tests.recordings import reaching, write


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    command = [sys.executable, "-m", "cotwin", "serve", "--port", "0"]
    settings = {"COTWIN_TOKEN": "secret", "COTWIN_HOME": str(tmp_path_factory.mktemp("home"))}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | settings) as process:
        url = process.stdout.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        with httpx.Client(
            base_url=url, headers={"Authorization": "Bearer secret"}, timeout=60, trust_env=False
        ) as client:
            client.process = psutil.Process(process.pid)
            try:
                yield client
            finally:
                children = client.process.children()
                process.terminate()
    assert psutil.wait_procs(children, timeout=20)[1] == [] or all(
        c.status() == "zombie" for c in children if c.is_running()
    )


def wait(server, response, until=lambda job: job["status"] in ("done", "failed")):
    assert response.status_code == 202
    for _ in range(3000):
        if until(job := server.get(f"/v1/jobs/{response.json()['id']}").json()):
            return job
        time.sleep(0.1)
    return pytest.fail("the job did not get there")


def test_only_health_is_open(server):
    for authorization in ("", "Bearer wrong", "secret"):
        headers = {"Authorization": authorization}
        assert server.get("/health", headers=headers).json() == {"status": "ok"}
        for method, path in (
            ("POST", "/v1/simulations"),
            ("POST", "/v1/optimizations/layout"),
            ("GET", "/v1/jobs/x"),
            ("POST", "/v1/recordings"),
            ("GET", "/openapi.json"),
        ):
            assert server.request(method, path, headers=headers).status_code == 401
    assert "/v1/simulations" in server.get("/openapi.json").json()["paths"]
    assert server.get("/v1/jobs/x").status_code == 404


def test_a_simulation_gives_what_the_command_line_prints(server):
    job = wait(server, server.post("/v1/simulations", json={"cell": example("valve")}))
    printed = subprocess.run(
        [sys.executable, "-m", "cotwin", "simulate", "valve", "--json"], capture_output=True, check=True
    ).stdout
    assert (job["status"], job["progress"], job["result"]) == ("done", 1, json.loads(printed))


def test_a_layout_job_returns_a_cell_that_can_be_sent_back(server):
    data = arm_cell(
        resources=[box("left", (-0.6, 0, 0.9), move={"x": [-0.7, 0.2]}), box("right", (0.4, -0.1, 0.9))]
    )
    found = wait(
        server,
        server.post(
            "/v1/optimizations/layout", json={"cell": data, "seed": 2, "rollouts": 30, "time_limit": 300}
        ),
    )["result"]
    assert (
        found["kpis"]
        == cotwin.optimize_layout(cotwin.parse_cell(data), seed=2, rollouts=30).kpis.model_dump()
    )
    assert (
        wait(server, server.post("/v1/simulations", json={"cell": found["cell"]}))["result"]["kpis"]
        == found["kpis"]
    )
    assert (
        wait(server, server.post("/v1/simulations", json={"cell": arm_cell(mass=9)}))["result"]["feasible"]
        is False
    )


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "cell"),
        ({"cell": arm_cell(), "rollouts": 0}, "rollouts"),
        ({"cell": arm_cell(), "rolouts": 5}, "rolouts"),
        ({"cell": arm_cell(mass=float("nan"))}, "cell.parts[0].mass"),
        ({"cell": arm_cell(name="\ud800")}, "cell.name"),
        (
            {"cell": arm_cell(fixtures=[{"name": "f", "mesh": "rack.stl", "unit": "m", "at": [0, 0, 0]}])},
            "cell.fixtures[1].mesh",
        ),
    ],
    ids=range(6),
)
def test_bad_input_is_refused_at_once_and_names_the_field(server, body, field):
    response = server.post(
        "/v1/optimizations/layout", content=json.dumps(body), headers={"Content-Type": "application/json"}
    )
    assert (response.status_code, response.json()["faults"][0]["field"]) == (422, field)


def test_a_job_runs_outside_the_server_and_its_death_harms_no_other(server):
    long = server.post("/v1/optimizations/layout", json={"cell": example("valve"), "time_limit": 600})
    wait(server, long, lambda job: job["progress"] > 0)
    assert wait(server, server.post("/v1/simulations", json={"cell": arm_cell()}))["status"] == "done"
    for child in server.process.children():
        if "spawn_main" in " ".join(child.cmdline()):
            child.kill()
    assert wait(server, long)["error"] == "The job's process ended with status -9."
    assert wait(server, server.post("/v1/simulations", json={"cell": arm_cell()}))["status"] == "done"


def test_a_port_that_is_taken_is_bad_input(server):
    done = subprocess.run(
        [sys.executable, "-m", "cotwin", "serve", "--port", str(server.base_url.port)],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "Choose another --host or --port" in done.stderr


def test_the_optimizers_take_a_table_or_a_cell_and_answer_as_the_command_line_does(server):
    def result(kind, body):
        return wait(server, server.post(f"/v1/optimizations/{kind}", json=body))["result"]

    assert result("replenish", {"units": 100, "materials": {"socket": 9, "bulb": 6}})["trips"] == 27
    text = TABLES["machining"].read_text()
    own = cotwin.optimize_reconfigure(TABLES["machining"], max_human_tasks=5).model_dump(mode="json")
    assert result("reconfigure", {"table": text, "max_human_tasks": 5}) | {"search_seconds": 0} == own | {
        "search_seconds": 0
    }
    rows = list(csv.DictReader(TABLES["mold_actions"].read_text().splitlines()[1:]))
    assert len(result("allocate", {"table": rows, "mode": "1h1r"})["actions"]) == 44
    played = result("allocate", {"cell": arm_cell()})
    assert (played["actions"][0]["agent"], played["engine"], played["cell"]["format"]) == (
        "R1",
        "pybullet",
        1,
    )
    assert result("reconfigure", {"cell": arm_cell()})["kpis"] == played["kpis"]


def test_a_faulty_table_is_refused_with_its_line(server):
    row = {"task": "a", "quantity": 1, "human_cost": 1, "robot_cost": 1, "human_time": 1, "robot_time": -1}
    refused = server.post("/v1/optimizations/reconfigure", json={"table": [row]})
    (fault,) = refused.json()["faults"]
    assert (refused.status_code, fault["field"], fault["line"]) == (422, "table.robot_time", 2)
    for kind in ("replenish", "reconfigure", "allocate"):
        assert server.post(f"/v1/optimizations/{kind}", json={}).status_code == 422


def test_a_streamed_recording_arrives_whole_and_only_with_the_token(server, tmp_path, monkeypatch):
    source = write(tmp_path / "r.jsonl", reaching((0, -0.2, 1)))
    arguments = "record", "--replay", source, "--to", str(server.base_url), "--json"
    monkeypatch.setenv("COTWIN_TOKEN", "wrong")
    assert "COTWIN_TOKEN" in json.loads(command(*arguments).stdout)["faults"][0]["fix"]
    monkeypatch.setenv("COTWIN_TOKEN", "secret")
    sent = json.loads(command(*arguments).stdout)
    assert (sent["frames"], sent["lost"]) == (600, 0)
    header, *lines = server.get(f"/v1/recordings/{sent['id']}/file").text.splitlines()
    assert json.loads(header)["synthetic"]
    assert lines == source.read_text().splitlines()[1:]


def test_frames_can_be_sent_again_and_silence_is_not_an_empty_cell(server):
    path = "/v1/recordings/" + server.post("/v1/recordings", json={}).json()["id"]
    frames = list(map(frame_data, reaching((0, -0.2, 1), seconds=1)))

    def people(frames):
        return server.post(f"{path}/frames", json={"frames": frames}).json()["people"]

    assert server.get(path).json()["people"] is None
    assert (people(frames[:10]), people(frames[5:])) == (1, 1)
    assert len(server.get(f"{path}/file").text.splitlines()) == 1 + len(frames)
    assert (people([{"t": 1, "bodies": None}]), people([{"t": 1.1, "bodies": []}])) == (None, 0)
    time.sleep(0.6)
    assert server.get(path).json()["people"] is None
    refused = server.post(f"{path}/frames", json={"frames": [{"t": 2, "bodies": []}, {"t": 3}]})
    assert (refused.status_code, refused.json()["faults"][0]["field"]) == (422, "frames.1")
    assert server.get(path).json()["time"] == 1.1
    assert server.get("/v1/recordings/x/file").status_code == 404
