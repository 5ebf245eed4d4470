#!/bin/sh
# Fuzzes the readers of tables and of models. It needs a C++ compiler, but no nightly Rust.
# Usage: tests/fuzz/run.sh [SECONDS]
set -eu
cd "$(dirname "$0")/../.."
coverage=-Cllvm-args=-sanitizer-coverage
cargo rustc --locked --example fuzz --features fuzz -- -Copt-level=2 -Cpasses=sancov-module \
    $coverage-level=4 $coverage-inline-8bit-counters $coverage-pc-table $coverage-trace-compares

corpus=target/fuzz-corpus
mkdir -p $corpus
head -n 16 tests/frozen/data.csv > $corpus/commas
printf 'Title\r\n\r\n"a";b;c;y\r\n1.234,5;03/04/2025;5 %%;yes\r\n(2);2024-01-31T10:00Z;NA;No\r\n' > $corpus/semicolons
iconv -f UTF-8 -t UTF-16 $corpus/commas > $corpus/utf-16
gzip < $corpus/commas > $corpus/gzip
for name in plain.sav packed.sav zipped.zsav new.dta eight.xpt sites.vcf; do cp tests/written/$name $corpus; done
gzip --decompress < tests/written/sites.bcf > $corpus/bcf
printf '#1.2\n2\t2\nName\tDescription\ta\tb\ng\tone\t1\t2\nh\ttwo\t3\t4\n' > $corpus/gct
printf '   x     school\n 2.5  16+ years\n     < 12 years\n' > $corpus/fixed-width
for name in weka.arff geo-series.txt label-rows.csv; do head -n 12 tests/cases/$name | cut -c -150 > $corpus/$name; done
echo '!series_matrix_table_end' >> $corpus/geo-series.txt
for part in fam bim bed; do printf '\f' && tail -c +"$([ $part = bed ] && echo 4 || echo 1)" tests/written/set.$part; done > $corpus/plink
cargo run --locked -- fit tests/frozen/data.csv --response y --chains 1 --trees 3 --draws 2 --cut-count 3 \
    --save target/fuzz-model
tail -n +2 target/fuzz-model | gzip --decompress > $corpus/model
target/debug/examples/fuzz $corpus -max_total_time="${1:-600}" -max_len=8192 -timeout=20 -artifact_prefix=target/
