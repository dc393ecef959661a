"""`dockshift ui` is a real MLflow server, so it also stands in for a team's."""

import dataclasses
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from dockshift import log_run, run_study, solve, synthetic_city
from dockshift.platform.tracking.store import client_variables, open_store

CITY = dataclasses.replace(synthetic_city(15, days=10), name="<b>Ciutat</b>")
SMALL = {"algorithm": "nsga2", "population": 10, "generations": 5}
MARKUP = "*a* _b_ | [c](d) <i>e</i> `f` &amp; :smile: @me www.example.com ~~g~~ \\ $1..."


def test_the_ui_serves_the_default_store_shows_who_won_takes_a_study_and_may_die_during_one(
    mlflow_store, browser, free_port, cli, monkeypatch, caplog, capsys
):
    solve(CITY, **SMALL)
    variants = {"brief": SMALL, "thorough": SMALL | {"generations": 200}, "middling": SMALL | {"generations": 30}}
    first = run_study({"seeds": 3, "variants": variants}, instance=CITY, out="first", workers=1, tracking=False)
    record = Path("first/study.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"notes": [MARKUP]}))
    log_run("first")
    port, design = free_port(), {"seeds": 2, "variants": {"a": SMALL, "b": SMALL | {"operators": "ab2"}}}
    uri = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "dockshift", "ui", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd="/") as server:
        try:
            assert next(server.stdout).startswith("Starting")
            links = [next(server.stdout).split()[-1] for _ in range(2)]
            advice = next(server.stdout) + next(server.stdout)
            look_as_a_newcomer(browser, uri, *links, first, advice)
            query = {"run_id": mlflow_store.runs()[-1].info.run_id, "path": "front.csv"}
            assert requests.get(f"{uri}/get-artifact", query, timeout=120).text.startswith("plan,")
            assert "Choose another with --port" in cli("ui", "--port", port, status=2).stderr

            monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
            monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", f"served-{port}")
            for _ in range(2):
                run_study(design, instance=CITY, out="study", workers=1)
            with client_variables():
                client, experiment = open_store(uri)
                children = client.search_runs([experiment], "metrics.rhv > 0")
                assert (len(children), len(client.search_runs([experiment]))) == (4, 5)
                assert "plans.json" in {file.path for file in client.list_artifacts(children[0].info.run_id)}
            assert not caplog.text
            assert not capsys.readouterr().out

            study = run_study(design, instance=CITY, out="study", seeds=3, workers=1, progress=lambda *_: stop(server))
            assert len(study.indicators) == 6
            assert caplog.text.count("dockshift log study") == 1
        finally:
            stop(server)
    assert server.returncode == 0
    with pytest.raises(requests.ConnectionError):
        requests.get(uri, timeout=10)


def look_as_a_newcomer(browser, root, opened, overview, study, advice):
    medians = study.summary.query("indicator == 'rhv'").sort_values("median", ascending=False)
    assert medians["variant"].tolist() == ["thorough", "middling", "brief"]
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        outside = []
        context.route(
            lambda url: not url.removeprefix("blob:").startswith(f"{root}/"),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(opened)
        page.locator("[data-component-id='mlflow.assistant.chat_panel.close']").click()  # once, as the manual says
        for row, (variant, median) in enumerate(zip(medians["variant"], medians["median"], strict=True)):
            assert seen(page, row, "params.`variant`") == variant
            assert float(seen(page, row, "metrics.`median_rhv`")) == pytest.approx(median)
        assert page.locator("[row-index='3']").count() == 0
        page.locator("button[data-assistant-ui]").first.wait_for()  # which stands in for the closed panel
        go_back_and_forth(page, medians["median"].iloc[0], *re.findall('"(.+?)"', advice))

        page = context.new_page()
        page.goto(overview)
        assert seen(page, 0, "tags.`result`").startswith("Best: thorough.")
        assert seen(page, 1, "tags.`result`").startswith("Suggested plan:")
        page.locator("[row-index='0']").get_by_role("link", name=f"on {CITY.name}").click()
        page.get_by_text(MARKUP, exact=True).wait_for()
        assert page.locator("table:has(th:has-text('Medians')) td").first.inner_text().strip() == "thorough"
        with context.expect_page() as report:
            page.get_by_role("link", name="Open the report").click()
        report.value.frame_locator("iframe").get_by_text("middling").first.wait_for(state="attached")
        assert outside == []


def go_back_and_forth(page, best, keep_columns, keep_sidebar):
    """Open a run, go Back and reload: first as a newcomer, and then with the buttons that the command names."""
    best_run = page.locator("[row-index='0']").get_by_role("link", name="thorough")
    best_run.click()
    with page.context.expect_page() as report:
        page.get_by_role("link", name="Open the report").click()
    report.value.frame_locator("iframe").get_by_text("middling").first.wait_for(state="attached")
    page.go_back()
    page.locator("[row-index='0']").get_by_text(f"{best:.4g} median_rhv").wait_for()

    best_run.click()
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Compare with the others").click()
    page.get_by_text(keep_sidebar).click()
    page.wait_for_url("**/runs?*")
    table = opened.value
    table.get_by_role("button", name=keep_columns).click()
    table.wait_for_url(lambda url: "viewStateShareKey" not in url)
    table.reload()
    assert seen(table, 0, "params.`variant`") == "thorough"
    table.locator("[row-index='0']").get_by_role("link", name="thorough").click()
    table.get_by_role("link", name="Open the report").wait_for()
    assert table.get_by_role("link", name="Evaluations", exact=True).count() == 0
    table.go_back()
    assert float(seen(table, 0, "metrics.`median_rhv`")) == pytest.approx(best)


def seen(page, row, column):
    """Return the text of a cell that needs no scrolling."""
    cell = page.locator(f"[row-index='{row}'] [col-id='{column}']")
    assert cell.bounding_box()["x"] < page.viewport_size["width"] - 200
    return cell.inner_text()


def stop(server):
    server.terminate()
    server.wait()
