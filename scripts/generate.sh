#!/usr/bin/env bash
# Runs small random cases over all features, and checks what must hold whatever their answers.
# usage: scripts/generate.sh [COUNT [FIRST_SEED]]    by default 2000 cases, from a fresh seed
set -euo pipefail

cd "$(dirname "$0")/.."
# shellcheck source-path=SCRIPTDIR source=setup.sh
source scripts/setup.sh
export SEEDS=${1:-2000} FIRST_SEED=${2:-$(date +%s)000}
[[ $# -le 2 && $SEEDS$FIRST_SEED =~ ^[0-9]+$ ]] || fail "usage: scripts/generate.sh [COUNT [FIRST_SEED]]"
echo "$SEEDS cases from the seed $FIRST_SEED"
exec cargo test --release --locked --test suite generated::any_seeds -- --ignored --nocapture
