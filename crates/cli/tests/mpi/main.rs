//! The `rmtr` binary under Open MPI's `mpirun`, on up to four ranks of this machine.

mod answers;
mod failures;
mod files;
mod materials;
mod measure;
mod ranks;
// Each of the two test programs needs only part of it.
#[allow(dead_code)]
#[path = "../command/support.rs"]
mod support;
