#!/bin/bash
# Strong scaling: times one case on 1, 2, 4, ... ranks, up to all of the job's tasks.
# usage: sbatch [SBATCH OPTION]... slurm/scaling.sbatch [OPTION OF nschannel bench]...
#SBATCH --job-name=scaling
#SBATCH --ntasks=64
#SBATCH --time=01:00:00
#SBATCH --exclusive
#SBATCH --output=%x-%j.out

# The other site settings are at the top of common.sh. It lies beside the submitted script, not this spooled copy.
script=$(scontrol show job "${SLURM_JOB_ID:?submit this script with sbatch}" | sed -n 's/^ *Command=//p' | head -n 1)
# shellcheck source-path=SCRIPTDIR source=common.sh
source "${NSCHANNEL_SLURM_DIR:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit

read -ra counts <<<"${NSCHANNEL_RANKS:-}"
if ((${#counts[@]} == 0)); then
    for ((ranks = 1; ranks < SLURM_NTASKS; ranks *= 2)); do
        counts+=("$ranks")
    done
    counts+=("$SLURM_NTASKS")
fi

# Or the smaller runs would spread threads over the idle cores.
options=(--threads "${SLURM_CPUS_PER_TASK:-1}" --steps "${NSCHANNEL_STEPS:-50}" --json)
output=$NSCHANNEL_RESULTS/scaling-$job
mkdir -p "$output" || exit
failed=0
for ranks in "${counts[@]}"; do
    result=$output/ranks-$ranks.json
    if launch "$ranks" bench "${NSCHANNEL_CASE:-channel180-dns}" "${options[@]}" "$@" >"$result"; then
        say "$ranks ranks: $result"
    else
        # The case may well fit in the memory of more ranks.
        failed=$?
        say "$ranks ranks: failed with status $failed"
        rm -f "$result"
        [[ $(job_field %T) == RUNNING ]] || break
    fi
done
exit "$failed"
