"""A column means the same in every format, and a model keeps that meaning."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import bartsel

BRIEF = {"chains": 1, "burn_in": 30, "draws": 20}
ARMS = {1: "placebo", 2: "low", 3: "high"}


def study(seed, rows=120):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "dose": np.where(random.random(rows) < 0.1, np.nan, random.integers(0, 400, rows) / 8),
            "visits": random.integers(0, 9, rows),
            "arm": random.choice(list(ARMS.values()), rows),
            "town": random.choice(["Zürich", "Bern", "Genève"], rows),
            "smokes": random.choice(["yes", "no"], rows),
            "born": pd.Timestamp("1955-01-01") + pd.to_timedelta(random.integers(0, 9000, rows), "D"),
            "seen": pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 10**7, rows), "s"),
            "stay": pd.to_timedelta(random.integers(0, 10**6, rows), "s"),
        }
    )
    signal = table["stay"].dt.days / 2 + 3 * (table["arm"] == "high") + table["born"].dt.year / 4
    return table.assign(y=(8 * (signal + random.normal(size=rows))).round() / 8)


def in_every_format(table, folder):
    codes = table["arm"].map({label: code for code, label in ARMS.items()})
    timed = table.assign(born=table["born"].dt.date, stay=table["stay"].dt.total_seconds())
    table.to_csv(folder / "a.csv", index=False)
    table.to_csv(folder / "a.tsv.gz", index=False, sep="\t", decimal=",")
    table.astype({"stay": "timedelta64[ms]", "arm": "category"}).to_parquet(folder / "a.parquet", row_group_size=50)
    table.astype({"stay": "timedelta64[s]", "dose": "float32"}).to_feather(folder / "a.feather")
    pl.from_pandas(table).write_parquet(folder / "polars.parquet")
    table.to_excel(folder / "a.xlsx", index=False)
    kinds = {name: "{" + ",".join(sorted(set(table[name]))) + "}" for name in ["arm", "town", "smokes"]}
    kinds |= {"born": 'date "yyyy-MM-dd"', "seen": 'date "yyyy-MM-dd HH:mm:ss"'}
    attributes = "".join(f"@attribute {name} {kinds.get(name, 'numeric')}\n" for name in table)
    rows = table.assign(stay=timed["stay"] / 86400).to_csv(index=False, header=False, na_rep="?")
    (folder / "a.arff").write_text(f"@relation a\n{attributes}@data\n{rows}", encoding="utf-8")
    labels = {"arm": ARMS}
    pyreadstat.write_sav(
        timed.assign(arm=codes), folder / "a.sav", variable_value_labels=labels, variable_format={"stay": "DTIME15"}
    )
    pyreadstat.write_xport(timed, folder / "a.xpt", variable_format={"stay": "TIME8"})
    # Stata has no type for a span of time.
    in_days = timed.assign(arm=codes, stay=timed["stay"] / 86400)
    pyreadstat.write_dta(in_days, folder / "a.dta", variable_value_labels=labels)
    return [table, pl.from_pandas(table), *sorted(folder.iterdir())]


@pytest.mark.parametrize("seed", range(3))
def test_one_table_gives_one_selection_and_one_model_in_every_format(seed, tmp_path):
    sources = in_every_format(study(seed), tmp_path)
    results = [bartsel.select(source, "y", **BRIEF) for source in sources]
    assert {"stay", "arm", "born"} <= set(results[0].selected)
    expected = bartsel.fit(sources[0], "y", **BRIEF).predict(sources[0]).to_numpy()
    for source, result in zip(sources, results, strict=True):
        assert result["variables"] == results[0]["variables"], source
        model = bartsel.fit(source, "y", **BRIEF)
        for other in sources:
            assert np.array_equal(model.predict(other).to_numpy(), expected), (source, other)


def classes(data, response="grade", **options):
    return list(bartsel.fit(data, response, **BRIEF, **options).classes)


def test_an_order_is_kept_or_asked_for(tmp_path):
    table, words, path = study(1, 300), ["none", "mild", "bad", "worst"], tmp_path / "a.parquet"
    place = np.random.default_rng(1).permutation(300) % 4
    for levels in (words, [5, 10, 20, 40]):
        table.assign(grade=pd.Categorical.from_codes(place, levels, ordered=True)).to_parquet(path, row_group_size=7)
        assert classes(path) == [str(level) for level in levels]
    grade = pl.Series("grade", np.array(words)[place], dtype=pl.Enum(words))
    pl.from_pandas(table).with_columns(grade).write_parquet(path)
    assert classes(path) == words

    def batch(levels):
        grade = pd.Categorical(np.array(words)[place], levels, ordered=True)
        return pa.Table.from_pandas(table.assign(grade=grade))

    with pq.ParquetWriter(path, batch(words).schema) as writer:
        writer.write_table(batch(words))
        writer.write_table(batch(sorted(words)))
    with pytest.raises(bartsel.InputError, match=r"order of the classes .* is not known"):
        classes(path)
    assert classes(path, levels=words) == words

    table.assign(grade=pd.cut(place * 5.0, [-1, 2, 7, 12, 20])).to_feather(tmp_path / "a.feather")
    assert classes(tmp_path / "a.feather") == ["(-1, 2]", "(2, 7]", "(7, 12]", "(12, 20]"]


def test_codes_labels_and_declarations_are_honoured(tmp_path):
    table, path = study(2)[["visits", "y"]], tmp_path / "a.dta"
    answers = np.where(table.index % 10 == 0, -9, 1 + table.index % 2)
    labels = {"answer": {-9: "refused", 1: "well", 2: "ill"}}
    pyreadstat.write_dta(table.assign(answer=answers), path, variable_value_labels=labels)
    assert classes(path, "answer", missing="-9") == ["well", "ill"]
    model = bartsel.fit(path, "y", **BRIEF)
    expected = model.predict(path).to_numpy()
    assert np.array_equal(model.predict(table.assign(answer=answers)).to_numpy(), expected)
    pyreadstat.write_dta(table.assign(answer=[7, *answers[1:]]), path, variable_value_labels=labels)
    with pytest.warns(bartsel.BartselWarning, match='unseen in training, "7";'):
        assert np.array_equal(model.predict(path).to_numpy()[1:], expected[1:])

    others = {"answer": {1: "unwell", 2: "fine", -9: "silent"}}
    pyreadstat.write_dta(table.assign(answer=answers), path, variable_value_labels=others)
    with pytest.warns(bartsel.BartselWarning, match="unseen in training"):
        model.predict(path)

    path, sites = tmp_path / "a.sav", np.resize(["unknown", "north of the river", "unknown but near"], len(table))
    pyreadstat.write_sav(table.assign(site=sites, w=1 + table["visits"]), path, missing_ranges={"site": ["unknown"]})
    contents = bytearray(path.read_bytes())
    contents[76] = 6  # The slot of the weights, after two numbers and a string of three slots.
    path.write_bytes(contents)
    variables = {each["name"]: each for each in bartsel.select(path, "y", **BRIEF)["variables"]}
    assert variables["site"]["missing"] == 40
    assert "weights" in variables["w"]["reason"]


@pytest.mark.parametrize(("name", "write"), [("a.dta", pyreadstat.write_dta), ("a.xpt", pyreadstat.write_xport)])
def test_a_byte_of_windows_1252_is_read(name, write, tmp_path):
    write(study(3)[["y", "visits"]].assign(grade=np.resize(["Z?rich", "Bern", "Chur"], 120)), tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(b"Z?rich", b"Z\xfcrich"))
    assert classes(tmp_path / name) == ["Bern", "Chur", "Zürich"]


def test_only_a_column_in_use_is_refused():
    table = study(4)
    expected = bartsel.select(table, "y", **BRIEF).selected
    odd = table.assign(mixed=[1, "a"] * 60, sparse=pd.arrays.SparseArray(np.zeros(120)))
    assert bartsel.select(odd, "y", exclude="mixed", **BRIEF).selected == expected
    with pytest.raises(bartsel.InputError, match='"mixed" does not have one usable type'):
        bartsel.select(odd, "y", **BRIEF)
    assert bartsel.select(pl.from_pandas(table).with_columns(empty=None), "y", **BRIEF).selected == expected


def test_a_response_in_another_order_is_warned_of():
    table = study(5)
    with pytest.warns(bartsel.BartselWarning, match="paired by position"):
        bartsel.select(table.drop(columns="y"), table["y"].sort_values(), **BRIEF)


def test_probabilities_follow_the_classes_whatever_their_case():
    x = np.random.default_rng(6).normal(size=(100, 2))
    y = np.where(x[:, 0] > 0, "Yes", "no")
    assert bartsel.BartClassifier(trees=20, **BRIEF).fit(x, y).score(x, y) > 0.9
