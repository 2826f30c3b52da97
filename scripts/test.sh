#!/usr/bin/env bash
# Installs what is missing, and runs the linters and all tests.
# usage: scripts/test.sh [--slurm]    --slurm also installs SLURM and tests the job scripts under it; it needs root
set -euo pipefail

cd "$(dirname "$0")/.."
# shellcheck source-path=SCRIPTDIR source=setup.sh
source scripts/setup.sh
case $* in
    "") slurm=false ;;
    --slurm) slurm=true ;;
    *) fail "usage: scripts/test.sh [--slurm]" ;;
esac
{ cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 || rustup component add rustfmt clippy
[[ -z ${NSCHANNEL_TEST_DATA:-} ]] || NSCHANNEL_TEST_DATA=$(realpath "$NSCHANNEL_TEST_DATA")
# Each of the many interpreters that the tests start would otherwise compile NumPy, xarray and Matplotlib again.
export PYTHONDONTWRITEBYTECODE='' PYTHONPYCACHEPREFIX=$PWD/target/pycache

# The compiler works while the other packages download, and the linters run.
cargo test --release --locked --test '*' --no-run &
tools=()
has shellcheck || tools+=(shellcheck)
has ip || tools+=(iproute2)
! $slurm || tools+=(slurm-wlm munge)
install_packages "${tools[@]}"
install_petsc
install_python
cargo fmt --all --check
shellcheck --external-sources .ci/run scripts/*.sh slurm/* tests/slurm/*.sh
"$python" -m ruff check
"$python" -m ruff format --check
"$python" -m mypy
wait $!

# The tests often wait for a launcher or a scheduler, so the other checks run beside them.
logs=$(mktemp -d) tests=()
trap 'wait; cat "$logs"/*; rm -r "$logs"' EXIT
cargo test --release --locked --test '*' --no-fail-fast -- --show-output --test-threads $(($(nproc) + 2)) >"$logs/tests" 2>&1 &
tests+=($!)
if $slurm; then
    cargo test --release --locked --test suite slurm:: -- --ignored >"$logs/slurm" 2>&1 &
    tests+=($!)
fi

install_package
"$python" -m pytest -p no:cacheprovider tests/python
cargo test --release --locked --doc
# Optimising the unit tests would take minutes, to save seconds.
cargo test --release --locked --lib --config profile.release.package.nschannel.opt-level=0 -- --show-output
cargo clippy --release --locked --workspace --all-targets -- --deny warnings
for job in "${tests[@]}"; do
    wait "$job"
done
