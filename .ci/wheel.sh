#!/bin/sh
# Builds the wheel, installs it into a fresh environment outside the checkout, and checks it there.
set -eu
cd "$(dirname "$0")/.."
project=$PWD
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT

python3 -m venv "$outside/environment"
PATH=$outside/environment/bin:$PATH
export PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONDONTWRITEBYTECODE=1
pip install --quiet maturin mypy pytest ruff "dask[distributed]" --requirement scripts/baselines/requirements.txt
# Optimizing would take longer than all the tests.
CARGO_PROFILE_DEV_OPT_LEVEL=0 maturin build --quiet --locked --profile dev --out "$outside"
pip install --quiet "$outside"/wspkit-*-abi3-*.whl

ruff check --no-cache
ruff format --no-cache --check --exclude '*.md'
cd "$outside"
pytest --quiet -p no:cacheprovider "$project/python/tests"
mypy --strict --package wspkit
mypy --strict "$project/benches/ratios/from_python.py" "$project/.ci/known_answers.py"
mypy --strict --disable-error-code import-untyped "$project"/scripts/*.py "$project"/scripts/baselines/*.py
python -m mypy.stubtest wspkit._native
