"""The command line, Python and R agree to the byte, and read each other's models."""

import io
import json
import runpy
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import bartsel

pytestmark = pytest.mark.filterwarnings("ignore::bartsel.BartselWarning")

READ = 'library(bartsel); d <- read.csv("d.csv", na.strings = "", encoding = "UTF-8"); d$seen <- as.Date(d$seen)\n'
FLAGS = ["--response", "y", "--chains", "2", "--burn-in", "100", "--draws", "50", "--seed", "7"]
ARGUMENTS = "data = d, chains = 2, burn_in = 100, draws = 50, seed = 7"


@pytest.fixture
def table(patients, tmp_path):
    patients.assign(smoker=patients["smoker"].map({True: "TRUE", False: "FALSE"})).to_csv(
        tmp_path / "d.csv", index=False
    )
    patients.to_parquet(tmp_path / "d.parquet")
    return patients


def test_one_table_gives_one_result(table, brief, command, r, tmp_path):
    expected = command("select", "d.csv", *FLAGS, "--fdr", "0.1", "--format", "json")
    assert '"missing": 23' in expected and '"categorical"' in expected and "9999 at row 9" in expected
    assert command("select", "d.parquet", *FLAGS, "--fdr", "0.1", "--format", "json") == expected
    assert bartsel.select(table, "y", fdr=0.1, seed=7, **brief).to_json() == expected
    r(READ + f'writeBin(charToRaw(bartsel_json(bartsel(y ~ ., {ARGUMENTS}, fdr = 0.1))), "r.json")')
    assert (tmp_path / "r.json").read_text() == expected


def test_so_does_a_survival_time_with_weights_subjects_and_a_covariate(patients, brief, command, r, tmp_path):
    rows = patients[patients["y"] < 100][["dose", "age", "income", "y"]].reset_index(drop=True)
    rows = rows.assign(
        y=rows["y"].clip(0, 11), status=(rows["y"] < 11).astype(int), w=1 + rows.index % 2, id=rows.index // 4
    )
    rows.to_csv(tmp_path / "d.csv", index=False)
    design = {"weights": "w", "subject": "id", "adjust": "age"}
    flags = [word for name, value in {"event": "status", **design}.items() for word in (f"--{name}", value)]
    expected = command("select", "d.csv", *FLAGS, *flags, "--format", "json")
    assert '"survival"' in expected and '"adjusted"' in expected
    assert bartsel.select(rows, "y", event="status", seed=7, **design, **brief).to_json() == expected
    call = f'bartsel(survival::Surv(y, status) ~ ., {ARGUMENTS}, weights = "w", subject = "id", adjust = "age")'
    in_r = json.loads(r(f'library(bartsel); d <- read.csv("d.csv"); cat(bartsel_json({call}))'))
    # A formula puts the event in another column.
    assert all(in_r[field] == json.loads(expected)[field] for field in ("data_hash", "response", "effects", "fit"))


def test_and_so_do_late_entry_a_treatment_and_a_contrast(patients, brief, command, r, tmp_path):
    rows = patients[patients["y"].between(1, 100)][["dose", "age", "y"]].reset_index(drop=True)
    rows = rows.assign(start=rows.index % 2 / 2, status=(rows["y"] < 11).astype(int), arm=rows.index // 2 % 2)
    rows.to_csv(tmp_path / "d.csv", index=False)
    flags = ["--event", "status", "--entry", "start", "--treatment", "arm", "--contrast", "dose=2:8"]
    command("select", "d.csv", *FLAGS, *flags, "--out", "out")
    expected = pd.read_csv(tmp_path / "out/effects.csv")[["variable", "role", "ratio_type", "ratio"]]
    assert list(expected["ratio_type"][:2]) == ["hazard ratio", "ratio of ratios"]
    design = {"event": "status", "entry": "start", "treatment": "arm", "contrast": {"dose": (2, 8)}}
    pd.testing.assert_frame_equal(
        bartsel.select(rows, "y", seed=7, **design, **brief).contrasts[list(expected)], expected
    )
    call = f'bartsel(survival::Surv(start, y, status) ~ ., {ARGUMENTS}, treatment = "arm", contrast = list(dose = c(2, 8)))'
    in_r = r(f'library(bartsel); d <- read.csv("d.csv"); write.csv(bartsel_contrasts({call}), stdout())')
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(in_r))[list(expected)], expected)


def test_and_so_do_many_responses_and_a_plan(table, brief, command, r, tmp_path):
    command("select", "d.csv", *FLAGS[2:], "--responses", "y,income", "--out", "out")
    many = bartsel.select(table, responses=["y", "income"], seed=7, **brief)
    assert list(many) == ["y", "income"]
    assert all(many[name].to_json() == (tmp_path / "out" / name / "result.json").read_text() for name in many)
    expected = pd.read_csv(tmp_path / "out/selections.csv")
    pd.testing.assert_frame_equal(many.selections, expected)
    call = f'bartsel(d, responses = c("y", "income"), {ARGUMENTS.removeprefix("data = d, ")})'
    in_r = r(READ + f"write.csv(as.data.frame({call}), stdout(), row.names = FALSE)")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(in_r)), expected)

    shared = "[defaults]\ndata = 'd.csv'\nchains = 2\nburn_in = 100\ndraws = 50\nseed = 7\n"
    analyses = ["response = 'y'\nexclude = 'income'", "response = 'dose'\ncommand = 'fit'", "response = 'absent'"]
    (tmp_path / "plan.toml").write_text(shared + "".join(f"[[analysis]]\n{own}\n" for own in analyses))
    with pytest.warns(bartsel.BartselWarning, match="absent has failed"):
        planned = bartsel.batch(tmp_path / "plan.toml", threads=2)
    assert planned["y"].to_json() == many["y"].to_json() and len(planned["dose"].predict(table)) == len(table)
    assert "no column" in planned.failures["absent"] and list(planned.summary["status"]) == ["done", "done", "failed"]


def test_models_are_the_same_file_and_predict_the_same(table, brief, command, r, tmp_path):
    command("fit", "d.csv", *FLAGS, "--save", "command.bart")
    bartsel.fit(table, "y", seed=7, **brief).save(tmp_path / "python.bart")
    r(READ + f'bartsel_save(bartsel_fit(y ~ ., {ARGUMENTS}), "r.bart")')
    assert len({(tmp_path / f"{name}.bart").read_bytes() for name in ("command", "python", "r")}) == 1

    expected = pd.read_csv(io.StringIO(command("predict", "r.bart", "d.csv")))
    in_r = r(READ + 'write.csv(predict(bartsel_load("python.bart"), d), stdout(), row.names = FALSE)')
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(in_r)), expected, rtol=1e-12)
    pd.testing.assert_frame_equal(bartsel.Model.load(tmp_path / "command.bart").predict(table), expected, rtol=1e-12)


def test_r_coordinates_fifty_runs_for_workers_that_stay_and_workers_that_are_killed(table, r):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*probe.getsockname())
    words, is_over = [sys.executable, "-m", "bartsel", "worker", "--connect", address, "--stay"], threading.Event()

    def start():
        return subprocess.Popen([*words, "--threads=1"], stderr=subprocess.PIPE, text=True)

    def kill_each_that_joins():
        while not is_over.is_set():
            workers.append(start())
            killed.append(any("joined" in line for line in workers[-1].stderr))
            workers[-1].kill()

    workers, killed, killer = [start(), start()], [], threading.Thread(target=kill_each_that_joins)
    killer.start()
    job = 'y ~ ., d, method = "permute", permutations = 30, burn_in = 50, draws = 50'
    cluster = f'threads = 0, listen = "{address}", max_attempts = 1000'
    try:
        code = f"run <- function(...) bartsel_json(suppressWarnings(suppressMessages(bartsel({job}, ...))))\n"
        assert r(f"{READ}{code}alone <- run(); cat(sum(replicate(50, run({cluster}) == alone)))") == "50"
    finally:
        is_over.set()
        while killer.is_alive():
            workers[-1].kill()
            killer.join(0.1)
        for worker in workers:
            worker.kill()
            worker.communicate()
    assert any(killed)


def test_the_lists_of_options_follow_the_library():
    for path, text in runpy.run_path(Path(__file__).parents[1] / "generate.py")["files"]().items():
        assert path.read_text() == text, "run python/generate.py"


def test_every_package_has_one_version_and_the_licences():
    root = Path(__file__).parents[2]
    for name in ["r/DESCRIPTION", "CITATION.cff", "deploy/chart/Chart.yaml", "CHANGELOG.md"]:
        assert bartsel.__version__ in (root / name).read_text(), name
    for folder in ["sampler", "proto", "worker", "coordinator", "python", "r/src/rust"]:
        for name in ["LICENSE-APACHE", "LICENSE-MIT"]:
            assert (root / folder / name).read_text() == (root / name).read_text()
