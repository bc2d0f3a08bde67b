#!/bin/bash
#SBATCH --job-name=edgeconv-scaling
#
# Usage: sbatch -N NODES -n RANKS [--time TIME] slurm/scaling.sbatch FOLDER [options of scripts/scaling.py]
#
# Runs the scaling study as steps of one allocation. To continue after the time limit, submit it again.

# ---- Site set-up: load modules or activate an environment here, so that edgeconv[plot] is on the PATH. ----

# ---- End of site set-up. ----

set -euo pipefail
edgeconv=$(command -v edgeconv) || { echo "edgeconv is not on the PATH: see the site set-up in scaling.sbatch" >&2; exit 1; }
python=$(dirname "$(readlink -f "$edgeconv")")/python
[ -x "$python" ] || python=python3

# SLURM runs a copy of this file, so the original's place has to be asked for.
original=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/scaling\.sbatch.*|\1|p')
exec "$python" "$original/../scripts/scaling.py" --launcher srun "$@"
