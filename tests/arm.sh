#!/bin/sh
# Runs the tests of the sampler and the inference on an emulated ARM processor, with its NEON kernel. They pin the same bits as on x86-64.
# It needs Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross, and Rust's library for the target:
# `rustup target add aarch64-unknown-linux-gnu`, or conda-forge's rust and rust-std-aarch64-unknown-linux-gnu.
set -eu
cd "$(dirname "$0")/.."
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
# The chain's statistical tests take many minutes each when emulated, and equal bits make them needless.
exec cargo test --locked --package bartsel-sampler --package bartsel-inference \
    --target aarch64-unknown-linux-gnu --target-dir target/arm \
    --lib --tests "$@" -- --skip chain:: --skip true_posterior
