#!/usr/bin/env bash
# Installs what is missing, builds, runs a case on all cores, and compares it with DNS. A second call resumes it.
# usage: scripts/run.sh [CASE [OPTION OF nschannel run]...]
set -euo pipefail

caller=$PWD
cd "$(dirname "$0")/.."
# shellcheck source-path=SCRIPTDIR source=setup.sh
source scripts/setup.sh
cargo build --release --locked
scripts/fetch-dns.sh || echo "going on without the DNS files" >&2
cd "$caller"

case=${1:-channel180}
output=results/$(basename "$case" .toml)
start=(--resume)
[[ " $* " != *" --overwrite "* ]] || start=()
# Open MPI counts cores, not their hardware threads.
cores=$(lscpu --parse=SOCKET,CORE | grep -v '^#' | sort -u | wc -l)
mpirun -n $((cores < $(nproc) ? cores : $(nproc))) "$NSCHANNEL" run "$case" --output "$output" "${start[@]}" "${@:2}"
"$NSCHANNEL" compare "$output" --plot "$output/profiles.png" --report "$output/report.html"
