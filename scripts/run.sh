#!/usr/bin/env bash
# Installs what is missing, builds, runs a case on all cores, and compares a channel with DNS. A second call resumes.
# Without arguments it runs channel180 and then channel180-fast, and draws both in results/profiles.png.
# usage: scripts/run.sh [CASE] [OPTION OF nschannel run]...
set -euo pipefail

caller=$PWD
cd "$(dirname "$0")/.."
# shellcheck source-path=SCRIPTDIR source=setup.sh
source scripts/setup.sh
cargo build --release --locked
scripts/fetch-dns.sh || echo "going on without the DNS files" >&2
cd "$caller"

# Open MPI counts cores, not their hardware threads.
cores=$(lscpu --parse=SOCKET,CORE | grep -v '^#' | sort -u | wc -l)
launcher=(mpirun -n $((cores < $(nproc) ? cores : $(nproc))))

# draw FOLDER RUN...
draw() {
    "$NSCHANNEL" compare "${@:2}" --plot "$1/profiles.png" --report "$1/report.html"
}

# run CASE [OPTION]...
run() {
    local output start=(--resume)
    output=results/$(basename "$1" .toml)
    [[ " $* " != *" --overwrite "* ]] || start=()
    "${launcher[@]}" "$NSCHANNEL" run "$1" --output "$output" "${start[@]}" "${@:2}"
    [[ $("$NSCHANNEL" check "$1" 2>/dev/null) != *"wall units"* ]] || draw "$output" "$output"
}

if (($#)); then
    [[ $1 != -* ]] || set -- channel180 "$@"
    run "$@"
else
    run channel180
    run channel180-fast
    draw results results/channel180 results/channel180-fast
    echo "both runs over the DNS: results/profiles.png and results/report.html"
fi
