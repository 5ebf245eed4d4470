# Builds what a release offers, and keeps it as artifacts. It publishes nothing; see docs/architecture.md.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-22.04, name: linux-x86_64 }
          - { runner: ubuntu-22.04-arm, name: linux-aarch64 }
          - { runner: macos-15, name: macos-arm64 }
          - { runner: macos-15-intel, name: macos-x86_64 }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: .ci/package binary wheel
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.name }}", path: dist }
  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends r-base-dev r-cran-knitr
      - run: .ci/package sdist r
      - uses: actions/upload-artifact@v4
        with: { name: source, path: dist }
