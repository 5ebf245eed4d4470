#!/bin/sh
# Makes libbartsel_r.a in the package's src folder, from which R runs it.
# BARTSEL_R_LIBRARY names one that is built already.
set -eu

if [ -n "${BARTSEL_R_LIBRARY:-}" ]; then
    cp "$BARTSEL_R_LIBRARY" libbartsel_r.a
    exit
fi
PATH=$PATH:$HOME/.cargo/bin
if ! command -v cargo > /dev/null; then
    echo "bartsel needs Rust 1.95 or later to install; see https://rustup.rs" >&2
    exit 1
fi

# In the repository, bundle/ holds links to the Rust sources, which R CMD build replaces with copies.
# This lays them out as they are in the repository, less the Python package.
workspace=$(mktemp -d)
trap 'rm -rf "$workspace"' EXIT
mkdir -p "$workspace/r/src"
cp -RLp bundle/. "$workspace"
cp -RLp rust "$workspace/r/src"
sed 's/"python", //' bundle/workspace.toml > "$workspace/Cargo.toml"
CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$workspace/target}
export CARGO_TARGET_DIR
cargo build --release --manifest-path "$workspace/Cargo.toml" --package bartsel-r
cp "$CARGO_TARGET_DIR/release/libbartsel_r.a" .
