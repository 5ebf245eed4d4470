import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bartsel

pytestmark = pytest.mark.filterwarnings("ignore::bartsel.BartselWarning")


def test_every_kind_of_table_gives_the_same_result(patients, brief, tmp_path):
    brief = {**brief, "fdr": 0.01}
    expected = bartsel.select(patients, "y", **brief)
    assert expected.selected == ["dose", "site"]
    arrow = pa.Table.from_pandas(patients)
    patients.to_parquet(tmp_path / "d.parquet")
    for data in [arrow, arrow.to_reader(max_chunksize=64), pl.from_pandas(patients), tmp_path / "d.parquet"]:
        assert bartsel.select(data, "y", **brief).to_json() == expected.to_json(), type(data)
    for y in [patients["y"], patients["y"].to_numpy(), pl.from_pandas(patients["y"]), list(patients["y"])]:
        assert bartsel.select(patients.drop(columns="y"), y, **brief).to_json() == expected.to_json(), type(y)


def test_an_arrays_columns_are_numbered(brief):
    x = np.random.default_rng(1).normal(size=(200, 4))
    for array in [x, np.asfortranarray(x), x.astype(np.float32), (100 * x).astype(int)]:
        assert bartsel.select(array, x[:, 1] + np.sin(np.arange(200)), **brief).selected == ["x2"]


def test_a_frames_own_types_are_honoured(patients, brief):
    codes = np.arange(200) % 3
    typed = patients.assign(
        odd=pd.Categorical.from_codes(codes, ["1", "2", "NA"]),
        text=np.array(["1.5", "2.5", "x"])[codes],
        numbered=pd.Categorical(codes),
        grade=pd.cut(patients["dose"], 3, labels=["low", "mid", "high"]),
        nullable=patients["age"].astype("Int64").mask(codes == 0),
    ).drop(columns="dose")
    result = bartsel.select(typed.set_index(np.arange(200)[::-1]), "y", **brief)
    variables = result.variables
    assert list(variables.index) == [name for name in typed if name != "y"]
    assert set(variables.loc[["odd", "text", "numbered"], "type"]) == {"categorical"}
    assert (variables.loc["odd", "missing"], variables.loc["nullable", "missing"]) == (0, 67)
    assert list(result.effects.loc["grade", ["direction", "from", "to"]]) == ["rises", "low", "high"]


def test_the_result_has_tables_pictures_and_a_report(patients, brief, tmp_path):
    result = pickle.loads(pickle.dumps(bartsel.select(patients, "y", fdr=0.01, exclude=["age"], **brief)))
    assert result.variables.loc["dose", "q_value"] < 1e-6 and result.variables.loc["age", "type"] == "ignored"
    assert repr(result).startswith("Selected 2 of 6") and "<iframe" in result._repr_html_()
    assert {label.get_text() for label in result.plot(top=2).get_yticklabels()} == {"dose", "site"}
    assert {axes.get_xlabel() for axes in result.plot_effects().axes} == {"dose", "site"}
    result.save_report(tmp_path / "new/report.html")
    report = (tmp_path / "new/report.html").read_text()
    assert "bartsel.select(data, fdr=0.01" in report and "--" not in report.partition("<body>")[2]


def test_errors_and_warnings_are_pythons_and_name_arguments(patients, brief):
    with pytest.raises(bartsel.OptionError, match="`burn_in` must be") as caught:
        bartsel.select(patients, "y", burn_in=-1)
    assert pickle.loads(pickle.dumps(caught.value)).option == "burn_in"
    with pytest.raises(ValueError, match="did you mean `fdr`"):
        bartsel.select(patients, "y", fdrr=0.1)
    with pytest.raises(bartsel.InputError, match='did you mean "dose"'):
        bartsel.select(patients, "dos")
    with pytest.raises(bartsel.InputError, match='"mixed" does not have one usable type'):
        bartsel.select(patients.assign(mixed=[1, "a"] * 100), "y")
    with pytest.raises(bartsel.InputError, match="199 values"):
        bartsel.select(patients, np.ones(199))
    with pytest.warns(bartsel.BartselWarning, match='pass missing="9999"') as warned:
        bartsel.select(patients, "y", **brief)
    assert warned[0].filename == __file__


def test_a_job_can_be_costed_and_shows_a_bar(patients, brief, capsys):
    assert bartsel.cost(patients, "y", method="permute")["fits"] == 110
    bartsel.select(patients, "y", progress=True, **brief)
    assert "%|" in capsys.readouterr().err


def start(code, tmp_path):
    """Returns the process, and the address that it listens on."""
    script = f"import bartsel, pandas, threading\nd = pandas.read_parquet('d.parquet')\n{code}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes)
    return process, process.stderr.readline().split()[-1]


def test_other_threads_run_meanwhile_and_ctrl_c_ends_a_run_that_would_take_days(patients, tmp_path):
    patients.to_parquet(tmp_path / "d.parquet")
    code = """
threading.Thread(target=lambda: print(input(), flush=True), daemon=True).start()
try:
    bartsel.select(d, "y", burn_in=100_000_000, trees=10_000, listen="127.0.0.1:0")
except KeyboardInterrupt:
    print(bartsel.select(d, "y", chains=2, fdr=0.01).selected)
"""
    process, _ = start(code, tmp_path)
    print("alive", file=process.stdin, flush=True)
    assert process.stdout.readline() == "alive\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate()[0] == "['dose', 'site']\n"


def test_a_notebook_coordinates_workers_and_resumes_from_its_journal(patients, brief, command, tmp_path):
    patients.to_parquet(tmp_path / "d.parquet")
    call = f"bartsel.select(d, 'y', threads=0, listen='127.0.0.1:0', journal='j', wait=60, **{brief}).to_json()"
    process, address = start(f"print({call} + {call}, end='')", tmp_path)
    command("worker", "--connect", address)
    # The second call has no worker and no thread, so all of it comes from the journal.
    assert process.communicate()[0] == 2 * bartsel.select(patients, "y", **brief).to_json()


def test_a_frame_is_joined_to_a_file_and_inspected(patients, brief, tmp_path):
    rows = patients.assign(id=[f"p{row}" for row in range(200)])
    rows[["id", "y"]][:9:-1].set_index("id").T.to_csv(tmp_path / "y.csv")
    rows[["id", "dose", "age"]].set_index("id").T.to_parquet(tmp_path / "x.parquet")
    reading = {"transpose": True, "join": tmp_path / "y.csv"}
    columns = bartsel.inspect(tmp_path / "x.parquet", "y", **reading)
    assert list(columns["role"]) == ["ignored", "predictor", "predictor", "response"] and columns.attrs["rows"] == 190
    assert bartsel.select(tmp_path / "x.parquet", "y", **reading, **brief).selected == ["dose"]
