# Builds what a release offers, and keeps it as artifacts. It publishes nothing; see docs/install.md.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
defaults:
  run: { shell: bash }
jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, name: linux-x86_64 }
          - { runner: ubuntu-24.04-arm, name: linux-aarch64 }
          - { runner: macos-15, name: macos-arm64 }
          - { runner: macos-15-intel, name: macos-x86_64 }
          - { runner: windows-2025, name: windows-x86_64 }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: { python-version: "3.11" }
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: .ci/package binary wheel
      - uses: actions/upload-artifact@v6
        with: { name: "${{ matrix.name }}", path: dist }
  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: { python-version: "3.11" }
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends r-base-dev r-cran-knitr
      - run: .ci/package sdist crates r
      - uses: actions/upload-artifact@v6
        with: { name: source, path: dist }
  r:
    needs: source
    strategy:
      fail-fast: false
      matrix:
        runner: [windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - uses: r-lib/actions/setup-r@v2
      - uses: actions/download-artifact@v7
        with: { name: source, path: dist }
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: rustup target add x86_64-pc-windows-gnu
        if: runner.os == 'Windows'
      - run: .ci/package r-binary
      - uses: actions/upload-artifact@v6
        with:
          name: r-${{ matrix.runner }}
          path: |
            dist/*.zip
            dist/*.tgz
