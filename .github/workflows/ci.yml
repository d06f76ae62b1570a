name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      # The system that the manual names as tested. MPI's ranks talk through shared memory.
      image: debian:12
      options: --init --shm-size=1g
    steps:
      - name: Install git and Python
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends ca-certificates git python3
          git config --global --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the package check clones this checkout
          persist-credentials: false
      - run: bash .ci/run
