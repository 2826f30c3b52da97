#!/bin/bash
# The channel at Re_tau = 590. Requeues itself until the case's end time.
# usage: sbatch [SBATCH OPTION]... slurm/channel590.sbatch [OPTION OF nschannel run]...
#SBATCH --job-name=channel590
#SBATCH --ntasks=512
#SBATCH --cpus-per-task=2
#SBATCH --time=12:00:00
#SBATCH --output=%x-%j.out
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The other site settings are at the top of common.sh. It lies beside the submitted script, not this spooled copy.
script=$(scontrol show job "${SLURM_JOB_ID:?submit this script with sbatch}" | sed -n 's/^ *Command=//p' | head -n 1)
# shellcheck source-path=SCRIPTDIR source=common.sh
source "${NSCHANNEL_SLURM_DIR:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit

run_to_end channel590 channel590 "$@"
