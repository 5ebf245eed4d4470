#!/bin/bash
# Builds the command for Windows, and tries it under Wine beside this system's. It also checks the crates of Python and R.
# It needs micromamba, R, and Debian's gcc-mingw-w64-x86-64, wine and wine64.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
tools=$root/target/windows-tools
target=x86_64-pc-windows-gnu
cargo build --release --locked

# The standard library is built from its source, as conda-forge has none for this target.
[[ -d $tools ]] || micromamba create --quiet --yes --prefix "$tools" --override-channels --channel conda-forge rust=1.95 rust-src=1.95
export RUSTC_BOOTSTRAP=1 PYO3_CROSS_PYTHON_VERSION=3.11
mkdir -p "$tools/lib/rustlib/$target/lib"
cross() {
    PATH=$tools/bin:$PATH cargo "$1" --release --locked --target $target -Z build-std "${@:2}"
}
for name in rsbegin rsend; do
    "$tools/bin/rustc" --target $target --emit obj -o "$tools/lib/rustlib/$target/lib/$name.o" \
        "$tools/lib/rustlib/src/rust/library/rtstartup/$name.rs"
done
cross build --bin bartsel
R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))') cross check --workspace

scratch=$(mktemp -d)
export WINEPREFIX=$scratch/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=" LC_ALL=C.UTF-8
trap 'wineserver --kill; wineserver --wait; rm -rf "$scratch"' EXIT
cp target/$target/release/bartsel.exe "$scratch"
cd "$scratch"
# Windows 10 has this function, and Wine 8 does not.
x86_64-w64-mingw32-gcc -shared -o bcryptprimitives.dll -x c - <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
END
wineboot --init &> /dev/null
linux=$root/target/release/bartsel
mkdir données
cp "$root/docs/example.csv" "données/größe 1.csv"

wait_for() {
    until grep --quiet "$1" log; do kill -0 $!; sleep 0.1; done
}

echo "The same bytes, in a folder and under a name that are not ASCII, also over older files"
"$linux" select "données/größe 1.csv" --response y --out linux --keep-draws > wanted 2> log
for _ in 1 2; do wine bartsel.exe select 'données\größe 1.csv' --response y --out 'out\é' --keep-draws > found 2> log; done
cmp wanted found
diff --exclude report.html linux out/é

echo "The same model and predictions, and the same batch"
"$linux" fit "données/größe 1.csv" --response y --save linux.bart &> log
wine bartsel.exe fit 'données\gr*.csv' --response y --save 'C:\windows.bart' &> log
cmp linux.bart wine/drive_c/windows.bart
cmp <("$linux" predict linux.bart "données/größe 1.csv" 2> log) <(wine bartsel.exe predict linux.bart "données/größe 1.csv" 2> log)
printf '[defaults]\r\ndata = "größe 1.csv"\r\n[[analysis]]\r\nresponses = ["y", "x20"]\r\n' > données/plan.toml
"$linux" batch données/plan.toml --out linux-batch &> log
wine bartsel.exe batch 'données\plan.toml' --out batch &> log
cmp {linux-,}batch/selections.csv

job=(select "données/größe 1.csv" --response y --method permute --permutations 3000 --format json)
"$linux" "${job[@]}" > wanted 2> log
for signal in KILL INT; do
    echo "A job resumes after SIG$signal, and its journal is locked meanwhile"
    : > log
    # Job control keeps the shell from making its child ignore SIGINT, which Wine turns into Ctrl-C.
    set -m
    wine bartsel.exe "${job[@]}" --threads 1 --journal journal > /dev/null 2> log &
    set +m
    wait_for progress
    if wine bartsel.exe "${job[@]}" --journal journal 2> refusal; then exit 1; fi
    grep --quiet "another bartsel process" refusal
    kill -$signal $!
    wait $! || status=$?
    [[ $signal == KILL || ${status:-0} == 130 ]]
    wine bartsel.exe "${job[@]}" --journal journal --discard-journal > found 2> log
    grep --quiet "resuming from the journal" log
    cmp wanted found
    [[ ! -e journal && ! -e journal-journal ]]
done

echo "It coordinates a worker of this system"
: > log
wine bartsel.exe "${job[@]}" --threads 0 --listen 127.0.0.1:0 > found 2> log &
wait_for address=
"$linux" worker --connect "$(sed -n 's/.*--listen is open address=//p' log)" 2> /dev/null
wait $!
cmp wanted found
echo "All is well"
