#!/usr/bin/env bash
# Installs what is missing, builds, runs a case on all cores, and compares a channel with DNS. A second call resumes.
# usage: scripts/run.sh [CASE] [OPTION OF nschannel run]...
set -euo pipefail

caller=$PWD
cd "$(dirname "$0")/.."
# shellcheck source-path=SCRIPTDIR source=setup.sh
source scripts/setup.sh
cargo build --release --locked
scripts/fetch-dns.sh || echo "going on without the DNS files" >&2
cd "$caller"

[[ ${1:--} != -* ]] || set -- channel180 "$@"
case=$1
output=results/$(basename "$case" .toml)
start=(--resume)
[[ " $* " != *" --overwrite "* ]] || start=()
# Open MPI counts cores, not their hardware threads.
cores=$(lscpu --parse=SOCKET,CORE | grep -v '^#' | sort -u | wc -l)
mpirun -n $((cores < $(nproc) ? cores : $(nproc))) "$NSCHANNEL" run "$case" --output "$output" "${start[@]}" "${@:2}"
[[ $("$NSCHANNEL" check "$case" 2>/dev/null) == *"wall units"* ]] || exit 0
"$NSCHANNEL" compare "$output" --plot "$output/profiles.png" --report "$output/report.html"
