import json
import shutil

import pytest
from playwright.sync_api import sync_playwright

from api.report.pages import layout_page, simulation_page
from api.report.replenish import cue_page
from optimizer import replenish
from optimizer.layout import LayoutOptions
from optimizer.layout.solver import run_layout
from tests.cells import arm, arm_cell, bench_cell, box, carry, run, worker
from twin.cell.files import parse_cell

_FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"]
HOSTILE = "</script><img src=x onerror=alert(1)><b>"


def test_an_infeasible_design_shows_its_problem_and_replay_but_no_figures():
    page = simulation_page(run(arm_cell(fixtures=[box("lid", (0.4, -0.1, 1.02), (0.3, 0.3, 0.01))])))
    assert "collides with lid" in page
    assert "<h2>3D replay</h2>" in page
    assert "<h2>KPIs</h2>" not in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_report_plays_offline_in_a_browser_and_names_stay_text(tmp_path):
    bins = [box("NAME bin", (-0.5, 0, 0.9), move={"x": [-0.6, -0.2]}), box("jig", (0, -0.2, 0.9))]
    operations = [carry("NAME a", "NAME bin", "jig", "arm"), carry("b", "NAME bin", "jig", "NAME")]
    data = json.dumps(bench_cell([worker("NAME"), arm()], operations, bins, name="NAME")).replace(
        "NAME", HOSTILE
    )
    (tmp_path / "report.html").write_text(
        layout_page(run_layout(parse_cell(json.loads(data)), LayoutOptions(rollouts=10))), "utf-8"
    )
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)
        page = browser.new_context(offline=True, viewport={"width": 700, "height": 1200}).new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith(("http", "ws")) and trouble.append(request.url)
        )
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("h1") == HOSTILE
        assert page.locator("main img, main b").count() == 0
        assert page.locator("h2").all_inner_texts() == [
            "Before and after",
            "3D replay",
            "Floor plan",
            "Gantt chart",
            "Posture",
            "Convergence",
            "Baseline against search",
        ]
        assert f"{HOSTILE} a" in page.locator(".ytick text").all_text_contents()
        player, pictures = page.frame_locator("iframe"), []
        for moment in ("0.5", "3.0"):
            player.locator("input").first.fill(moment)
            page.wait_for_timeout(1500)
            pictures.append(
                page.screenshot(
                    clip=player.locator("canvas").first.bounding_box() | {"height": 500}, full_page=True
                )
            )
        browser.close()
    assert pictures[0] != pictures[1]
    assert trouble == []


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_cue_page_speaks_each_cue_when_it_is_due(tmp_path):
    result = replenish.solve(units=20, materials={HOSTILE: 6})
    (tmp_path / "cues.html").write_text(cue_page("Cues", result), "utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS).new_page()
        page.clock.install()
        page.goto((tmp_path / "cues.html").as_uri())
        page.evaluate("window.spoken = []; speechSynthesis.speak = (cue) => spoken.push(cue.text); 0")
        page.click("#run")
        page.clock.fast_forward(int(1000 * result.schedule[0].leave) - 20_000)
        assert page.evaluate("spoken") == []
        page.clock.fast_forward(21_000)
        assert page.evaluate("spoken") == [page.inner_text("#now")] == [f"Refill {HOSTILE}: bring 6"]
