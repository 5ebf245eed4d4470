"""What users of pandas and matplotlib expect."""

import itertools
import os
import signal
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest

import bartsel

pytestmark = pytest.mark.filterwarnings("ignore::bartsel.BartselWarning")


def threads():
    return set(os.listdir("/proc/self/task"))


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def busy_thread(earlier):
    """A new thread that has worked for half a second."""
    for thread in threads() - earlier - {str(threading.get_native_id())}:
        try:
            with open(f"/proc/self/task/{thread}/stat") as file:
                if int(file.read().rpartition(")")[2].split()[11]) > os.sysconf("SC_CLK_TCK") / 2:
                    return thread
        except (FileNotFoundError, ProcessLookupError):
            pass


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it watches threads as Linux lists them")
@pytest.mark.parametrize("work", ["predict", "cost"])
def test_ctrl_c_stops_the_work_and_not_just_the_wait(work):
    rows = pd.DataFrame(np.random.default_rng(1).normal(size=(500_000, 2)), columns=["x", "y"])
    model = bartsel.fit(rows[:50], "y", trees=50, burn_in=1, draws=5000, chains=2) if work == "predict" else None
    earlier, found = threads(), []
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt():
        found.append(until(lambda: busy_thread(earlier)))
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        threading.Thread(target=interrupt).start()
        # Either would go on for many minutes.
        model.predict(rows, threads=1) if model else bartsel.cost(
            rows[:5000], "y", trees=10_000, method="vc", thin=100_000, draws=1, burn_in=0
        )
    until(lambda: found[0] not in threads())


def test_a_categorical_whose_order_differs_from_the_alphabets_is_warned_of(patients, brief):
    patients["y"] = pd.Categorical(np.where(patients["y"] > 7, "case", "control"), ["control", "case"])
    with pytest.warns(bartsel.BartselWarning, match='positive="case"'):
        model = bartsel.fit(patients, "y", **brief)
    assert set(model.predict(patients)["probability_of"]) == {"control"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = bartsel.fit(patients.drop(columns="y"), patients["y"], positive="case", **brief)
    assert set(model.predict(patients)["probability_of"]) == {"case"}
    assert not any("positive" in str(warning.message) for warning in caught)


def test_a_batch_has_its_results_under_the_names_of_their_columns(patients, brief):
    rows = patients.rename(columns={"dose": "IL 6", "y": "IL_6", "age": "il 6"})
    many = bartsel.select(rows, responses=["IL 6", "IL_6", "il 6"], **brief)
    assert [(name, many[name]["response"]["name"]) for name in many] == [(own, own) for own in ["IL 6", "IL_6", "il 6"]]
    with pytest.raises(bartsel.InputError, match="names of columns"):
        bartsel.select(rows, responses=rows[["IL 6"]])


def test_the_labels_of_many_levels_do_not_overlap(brief):
    random = np.random.default_rng(1)
    codes, dose = random.integers(0, 30, 900), random.normal(size=900)
    rows = pd.DataFrame({"town": [f"the town of number {code}" for code in codes], "dose": dose})
    figure = bartsel.select(rows, codes % 3 + dose + random.normal(size=900), **brief).plot_effects()
    figure.draw_without_rendering()
    (axes,) = (axes for axes in figure.axes if axes.get_xlabel() == "town")
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 10 and not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
    assert all(figure.bbox.contains(*box.min) for box in boxes) and axes.get_yscale() == "linear"


@pytest.mark.parametrize("method", ["consensus", "permute", "backward", "dart"])
def test_the_bars_are_in_the_order_of_the_printed_table(patients, method):
    result = bartsel.select(patients, "y", method=method, burn_in=30, draws=60)
    drawn = [label.get_text() for label in result.plot().get_yticklabels()][::-1]
    assert drawn == [line.split()[0] for line in repr(result).split("\n\n")[1].splitlines()[1:]]
