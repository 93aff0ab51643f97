//! Notices `mpirun` and `srun`.

use std::env;

use crate::diagnostic::Diagnostic;

/// `SLURM_NTASKS` is not among them: `sbatch` sets it for a script that runs only once.
const RANK_COUNTS: [&str; 5] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "PMIX_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];

/// Each rank would solve the whole problem, and all would write the same files.
pub fn refuse_several_ranks() -> Result<(), Diagnostic> {
    let count = |variable| Some((variable, env::var(variable).ok()?.trim().parse::<u64>().ok()?));
    match RANK_COUNTS.into_iter().find_map(count) {
        Some((variable, ranks @ 2..)) => Err(Diagnostic::new(format!(
            "this rmtr is built without MPI, but was started as one of {ranks} ranks"
        ))
        .note(format!("{variable} is {ranks}"))
        .help("start one process, which uses all cores, or use a build with MPI")),
        _ => Ok(()),
    }
}
