"""Wrote the files beside it, with writers that share no code with bartsel's readers.

It needs `pip install pandas pyarrow pyreadstat bed-reader`, and the commands `readstat` and `bcftools`. The tests need
none of them.
"""

import subprocess
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from bed_reader import to_bed

random, rows = np.random.default_rng(1), 61
coded = pd.DataFrame(
    {
        "dose_in_mg": random.uniform(0, 10, rows).round(2),
        "arm": random.integers(1, 4, rows).astype(float),
        "pain": random.integers(1, 6, rows).astype(float),
        "town": random.choice(["Zürich", "Bern", "La Chaux-de-Fonds"], rows),
        "seen": [date(2025, 1, 1) + timedelta(int(days)) for days in random.integers(0, 300, rows)],
    }
)
coded["y"] = (coded["dose_in_mg"] + coded["arm"] + random.normal(size=rows)).round(2)
coded.loc[::7, "pain"], coded.loc[::11, "dose_in_mg"] = np.nan, np.nan
arms = {1: "placebo", 2: "low dose", 3: "high dose"}
labels = {"arm": arms, "pain": {1: "none", 5: "worst"}}
plain = coded.assign(arm=coded["arm"].map(arms))
plain.to_csv("clean.csv", index=False)

declared = coded.fillna({"pain": 99, "dose_in_mg": -8})
ranges = {"pain": [99], "dose_in_mg": [{"lo": -9, "hi": -1}]}
for name, packing in [("plain.sav", {}), ("packed.sav", {"row_compress": True}), ("zipped.zsav", {"compress": True})]:
    wide = declared.assign(town=declared["town"].str.ljust(300, "."))
    pyreadstat.write_sav(
        wide if not packing else declared, name, variable_value_labels=labels, missing_ranges=ranges, **packing
    )
tagged = coded.astype({"pain": object}).fillna({"pain": "a"})
pyreadstat.write_dta(tagged, "new.dta", variable_value_labels=labels, missing_user_values={"pain": ["a"]})
old = plain.astype({"arm": "category", "dose_in_mg": "float32", "seen": "datetime64[s]"})
old.to_stata("old.dta", write_index=False, version=114, convert_dates={"seen": "td"})
old.to_stata("long-strings.dta", write_index=False, version=118, convert_strl=["town"])
pyreadstat.write_xport(plain, "eight.xpt")
pyreadstat.write_xport(plain.rename(columns={"dose_in_mg": "dose"}), "five.xpt", file_format_version=5)
pyreadstat.write_dta(plain, "plain.dta")
subprocess.run("readstat -f plain.dta set.sas7bdat && rm plain.dta", shell=True, check=True)
indexed = plain.assign(site=random.integers(1, 4, rows), old=random.random(rows) > 0.5, visit=random.permutation(rows))
indexed.astype({"site": "category", "old": "category"}).set_index("visit").to_parquet("indexed.parquet")

copies = random.integers(0, 3, (rows, 5)).astype(float)
copies[::9, 1], copies[:, 3], copies[:, 4] = np.nan, 2 * (copies[:, 3] > 0), 1
people, variants = [f"p{row}" for row in range(rows)], [f"rs{place}" for place in range(5)]
case = 1 + (copies[:, 0] + random.normal(size=rows) > 1).astype(int)
case[5] = -9
to_bed("set.bed", copies, properties={"iid": people, "sid": variants, "pheno": [str(code) for code in case]})
pd.DataFrame(copies, columns=variants).assign(PHENOTYPE=np.where(case > 0, case, np.nan)).to_csv(
    "genotypes.csv", index=False
)
subprocess.run("bcftools view --no-version -Ob -o sites.bcf sites.vcf", shell=True, check=True)

# Some moments have fractions of a second. SAS counts them from 1960.
seconds = 1.9e9 + random.integers(0, 10**7, rows) + np.resize([0, 0.25, 0.5], rows)
moments = pd.DataFrame({"seen": seconds, "y": coded["y"]})
pyreadstat.write_dta(moments, "plain.dta", column_labels={"seen": "DATETIME"})
subprocess.run("readstat -f plain.dta moments.sas7bdat && rm plain.dta", shell=True, check=True)
# No free program deletes a row in place. So the first is marked after the last row, and counted after the rows' number.
contents = bytearray(Path("moments.sas7bdat").read_bytes())
contents[contents.index(np.array([16, rows], "<u8").tobytes()) + 16] = 1
contents[contents.index(moments.iloc[-1].to_numpy("<f8").tobytes()) + 16] = 0x80
# ReadStat writes no format, so the first column's label becomes its format. Subheaders lie in reverse.
first = contents.rindex(b"\xfe\xfb" + 6 * b"\xff")
contents[first + 46 : first + 52] = contents[first + 52 : first + 58]
Path("moments.sas7bdat").write_bytes(contents)
moments.assign(seen=pd.Timestamp("1960-01-01") + pd.to_timedelta(seconds, "s"))[1:].to_csv("moments.csv", index=False)
