#!/bin/sh
# Installs bartz and stochtree from PyPI, and compares them with bartsel on one core.
# Usage: benches/peers.sh [speed|prediction]
set -eu
cd "$(dirname "$0")/.."
cargo build --release --locked
python3 -m venv target/peers
target/peers/bin/pip install --quiet --disable-pip-version-check bartz==0.13.0 stochtree==0.4.5
exec taskset --cpu-list 0 target/peers/bin/python benches/peers.py "$@"
