#!/bin/bash
# The published channel for four filter radii, as a job array. Each task requeues itself until the case's end time.
# usage: sbatch [SBATCH OPTION]... slurm/alpha-sweep.sbatch [OPTION OF nschannel run]...
#SBATCH --job-name=alpha-sweep
#SBATCH --ntasks=16
#SBATCH --time=00:30:00
#SBATCH --array=0-3
#SBATCH --output=%x-%A_%a.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The other site settings are at the top of common.sh. It lies beside the submitted script, not this spooled copy.
script=$(scontrol show job "${SLURM_JOB_ID:?submit this script with sbatch}" | sed -n 's/^ *Command=//p' | head -n 1)
# shellcheck source-path=SCRIPTDIR source=common.sh
source "${NSCHANNEL_SLURM_DIR:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit

read -ra alphas <<<"${NSCHANNEL_ALPHAS:-0.04 0.07 0.10 0.15}"
alpha=${alphas[SLURM_ARRAY_TASK_ID]:?no such alpha; make --array as long as NSCHANNEL_ALPHAS}
run_to_end "alpha-$alpha" "${NSCHANNEL_CASE:-channel180}" --set "model.alpha=$alpha" "$@"
