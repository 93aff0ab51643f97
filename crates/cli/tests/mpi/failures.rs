//! An error on any rank ends them all, with one message.

use ndarray::Array2;

use crate::support::{Folder, RMTR, Run, STRING};

#[test]
fn bad_arguments_and_paths() {
    let folder = Folder::new();
    folder.write("p.toml", STRING.replace("u_x", "u_w"));
    for (arguments, cause) in [
        ("solve surf --frobnicate", "--frobnicate"),
        ("solve p.toml", "u_w"),
        ("solve surf -o absent/u.npy", "directory does not exist"),
    ] {
        folder.run_on(3, arguments).refuses_once(cause);
    }
}

#[test]
fn a_bad_value_in_the_last_slab() {
    let (folder, mut source) = (Folder::new(), Array2::ones((65, 33)));
    source[[60, 7]] = f64::NAN;
    folder.write_npy("source.npy", &source);
    let run = folder.run_on(4, "solve poisson --data source=source.npy -o u.npy");
    run.refuses_once("NaN at node [60, 7]").says("source.npy");
    assert_eq!(folder.names(), ["source.npy"]);
}

#[test]
fn a_formula_that_is_undefined_at_one_node() {
    let pole = STRING.replace("-load*u", "u/((x - 0.75)^2 + (y - 0.5)^2)");
    let run = Folder::new().write("p.toml", pole).run_on(3, "solve p.toml --nodes 65x33");
    run.refuses_once("node [48, 16]").says("p.toml:9");
}

#[test]
fn a_damaged_slab_of_a_checkpoint() {
    let (folder, solve) = (Folder::new(), "surf --size 63x63 --checkpoint run.ckpt");
    folder.solve(solve);
    let mut bytes = folder.bytes("run.ckpt");
    *bytes.last_mut().unwrap() ^= 1;
    let run = folder.write("run.ckpt", &bytes).run_on(3, &format!("solve {solve}"));
    run.refuses_once("slab 64 fails its checksum").says("on rank 2 of 3");
    assert_eq!(folder.bytes("run.ckpt"), bytes);
}

#[test]
fn a_rank_that_sees_other_files() {
    let folder = Folder::new();
    folder.write_npy("source.npy", &Array2::ones((33, 33))).write("p.toml", STRING);
    folder.write("elsewhere/p.toml", STRING.replace("= 8", "= 7"));
    for (arguments, cause) in [
        ("solve poisson --data source=source.npy", "there is no such file"),
        ("solve p.toml", "ranks 0 and 2 have different problems"),
        ("solve surf -o u.npy", "a file system that they share"),
    ] {
        folder.run_with_odd_rank("cd elsewhere", arguments).refuses_once(cause);
    }
    assert_eq!(folder.names(), ["elsewhere", "p.toml", "source.npy"]);
}

#[test]
fn a_rank_that_was_started_differently() {
    let folder = Folder::new();
    let run = folder.run_with_odd_rank("set -- solve q2", "solve surf");
    run.refuses_once("different command lines");
    if folder.solve("q2")["simd"] != "baseline" && cfg!(target_arch = "x86_64") {
        let run = folder.run_with_odd_rank("export RMTR_SIMD=baseline", "solve surf");
        run.refuses_once("different instruction sets");
    }
}

#[test]
fn a_rank_that_cannot_write_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("u.npy", "precious");
    // In blocks of 512 bytes: room for MPI's shared memory, but not for the last slab.
    let arguments = "solve poisson --size 1500x1000 -o u.npy --checkpoint run.ckpt --json";
    let run = folder.run_with_odd_rank("ulimit -f 20000", arguments).exits(2);
    let run = run.says("u.npy: the file is larger than allowed").says("on rank 2 of 3");
    assert_eq!(run.says("without a new checkpoint").json()["status"], "converged");
    assert_eq!(folder.bytes("u.npy"), b"precious");
    assert_eq!(folder.names(), ["u.npy"]);
}

#[test]
fn a_rank_that_is_short_of_memory() {
    let run = Folder::new().run_with_odd_rank("ulimit -v 1000000", "solve surf --size 8191x8191");
    run.refuses_once("GB of memory in each of 3 ranks").says("ulimit -v");
}

#[test]
fn a_rank_that_cannot_start_its_threads() {
    let no_stack_fits = "export RUST_MIN_STACK=1000000000000000";
    let run = Folder::new().run_with_odd_rank(no_stack_fits, "solve q2 --threads 2");
    run.refuses_once("cannot start the threads").says("on rank 2 of 3");
}

#[test]
fn what_would_not_fit_is_refused_before_the_solve() {
    let (folder, huge) = (Folder::new(), "solve poisson --size 20000x20000x20000");
    folder.run_on(2, &format!("{huge} -o u.png")).refuses_once("gathering it").says("write .npy");
    folder.run_on(2, &format!("{huge} -o u.npy")).refuses_once("in each of 2 ranks");
    let run = folder.run_on(4, "solve poisson --size 9x500000x500000");
    run.refuses_once("in each of 4 ranks").says("fewer ranks");
    assert!(folder.names().is_empty());
}

#[test]
fn a_launcher_whose_ranks_mpi_does_not_find() {
    let folder = Folder::new();
    let mut command = folder.launcher();
    command.args(["-n", "1", "env", "OMPI_COMM_WORLD_SIZE=4", RMTR, "solve", "q2"]);
    Run::from(command.output().unwrap()).refuses_once("MPI finds rmtr alone");
}
