#!/bin/sh
# Makes libbartsel_r.a in the package's src folder, from which R runs it. Its one argument is a Rust target, if any.
# BARTSEL_R_LIBRARY names one that is built already.
set -eu
target=${1:-}
here=$(pwd)

if [ -n "${BARTSEL_R_LIBRARY:-}" ]; then
    cp "$BARTSEL_R_LIBRARY" libbartsel_r.a
    exit
fi
PATH=$PATH:$HOME/.cargo/bin
if ! command -v cargo > /dev/null; then
    echo "bartsel needs Rust 1.95 or later to install from source; see https://rustup.rs" >&2
    exit 1
fi
cargo --version
rustc --version

if [ -f ../../sampler/Cargo.toml ]; then
    cd ../..
elif [ -f ../tools/rust.tar.xz ]; then
    # As CRAN asks: no network, two jobs, and nothing written outside the package's own folder.
    trap 'cd "$here" && rm -rf workspace' EXIT
    mkdir workspace
    cd workspace
    tar -xJf ../../tools/rust.tar.xz
    export CARGO_HOME="$here/workspace/.home" CARGO_NET_OFFLINE=true CARGO_BUILD_JOBS="${CARGO_BUILD_JOBS:-2}"
else
    echo "this package was built without its Rust sources. In the repository, run R CMD INSTALL r, or .ci/package r" >&2
    exit 1
fi
cargo build --release --locked --package bartsel-r ${target:+--target "$target"}
cp "${CARGO_TARGET_DIR:-target}/$target/release/libbartsel_r.a" "$here"
