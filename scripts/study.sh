#!/usr/bin/env bash
# The parameter studies of Cuff et al. on the published channel: their Figure 3 (alpha) or Figure 2 (time-step).
# Or the error over the cost of meshes and models, with a Python that has matplotlib; of the options, that study takes only --set.
# usage: scripts/study.sh alpha|time-step|models [OPTION OF nschannel run]...
# NSCHANNEL names the program, and NSCHANNEL_LAUNCHER may be, say, "mpirun -n 8". A second call resumes.
set -euo pipefail

case ${1:-} in
    alpha) key=model.alpha values=(0.04 0.07 0.10 0.15) ;;
    time-step) key=time.step values=(0.02 0.01 0.005 0.002) ;;
    models)
        python=$(command -v "$(dirname "$0")/../target/venv/bin/python" || echo python3)
        exec "$python" "$(dirname "$0")/models.py" "${@:2}"
        ;;
    *) sed -n 's/^# usage/usage/p' "$0" >&2; exit 2 ;;
esac
program=${NSCHANNEL:-$(command -v nschannel || echo "$(dirname "$0")/../target/release/nschannel")}
read -ra launcher <<<"${NSCHANNEL_LAUNCHER:-}"

finished=()
for value in "${values[@]}"; do
    output=results/$1-$value status=0
    "${launcher[@]}" "$program" run channel180 --output "$output" --resume --set "$key=$value" "${@:2}" || status=$?
    case $status in
        0) finished+=("$output") ;;
        3) echo "$key = $value diverged, and is left out" >&2 ;;
        *) exit "$status" ;;
    esac
done
"$program" compare "${finished[@]}" --plot "results/$1.png"
