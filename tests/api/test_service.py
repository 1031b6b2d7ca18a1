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
from tests.cells import arm_cell, box, example


@pytest.fixture(scope="module")
def server():
    command = [sys.executable, "-m", "cotwin", "serve", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"COTWIN_TOKEN": "secret"}
    ) as process:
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
