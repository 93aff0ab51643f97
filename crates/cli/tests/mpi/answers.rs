//! Any number of ranks finds what one process finds, for about the same work.

use std::thread;

use crate::support::{Folder, assert_close, distance, number, range};

#[track_caller]
fn assert_as_alone(problem: &str, counts: &[usize]) {
    let folder = Folder::copy_of("cases");
    let alone = folder.solve(&format!("{problem} -o alone.npy"));
    let expected = folder.array("alone.npy");
    for &ranks in counts {
        let report = folder.solve_on(ranks, &format!("{problem} -o u.npy"));
        let gap = distance(&folder.array("u.npy"), &expected);
        assert!(gap <= 1e-6 * range(&expected), "{ranks} ranks differ by {gap:e}");
        assert_close(number(&report, "objective"), number(&alone, "objective"), 1e-9);
        assert!(number(&report, "work") <= 1.2 * number(&alone, "work"), "{report}\n{alone}");
        assert_eq!(report["unknowns"], alone["unknowns"]);
        assert!(ranks == 1 || number(&report["traffic"], "halos") > 0.0, "it was not split");
    }
}

#[test]
fn in_three_dimensions() {
    assert_as_alone("poisson --size 63x40x33", &[1, 2, 3, 4]);
    assert_as_alone("heat", &[3]);
}

#[test]
fn with_bounds() {
    assert_as_alone("torsion --size 200x127", &[1, 2, 3, 4]);
}

#[test]
fn with_an_obstacle() {
    assert_as_alone("obstacle --size 301x200", &[2, 3]);
}

#[test]
fn on_periodic_axes() {
    assert_as_alone("periodic.toml --nodes 197x128", &[1, 2, 3, 4]);
}

#[test]
fn with_two_fields() {
    assert_as_alone("cantilever.toml --nodes 321x81", &[1, 2, 3, 4]);
}

#[test]
fn with_wide_stencils() {
    assert_as_alone("plate.toml", &[3]);
    assert_as_alone("deblur", &[4]);
}

#[test]
fn with_a_mask() {
    assert_as_alone("ring.toml", &[4]);
}

#[test]
fn with_no_held_face() {
    assert_as_alone("insulated.toml", &[3]);
}

#[test]
fn by_the_papers_method() {
    assert_as_alone("surf --size 200x127 --method fm", &[3]);
    assert_as_alone("torsion --size 127x127 --method fm", &[4]);
}

#[test]
fn with_threads_in_each_rank() {
    assert_as_alone("surf --size 255x255 --threads 3", &[2]);
}

#[test]
fn high_contrast_converges_within_the_budget_of_hard_problems() {
    let report = Folder::copy_of("cases").solve_on(2, "jump.toml");
    assert_close(number(&report, "objective"), -0.016_678_154_137, 1e-7);
    assert!(number(&report, "work") <= 600.0, "{report}");
}

#[test]
fn what_cannot_be_split_runs_whole_and_says_so() {
    let folder = Folder::new();
    for problem in ["dn", "poisson --size 99", "surf --size 5x31"] {
        folder.solve(&format!("{problem} -o alone.npy"));
        let arguments = format!("solve {problem} -o u.npy -o u.csv --checkpoint run.ckpt");
        folder.run_on(4, &arguments).exits(0).says("does not split into 4 slabs");
        assert_eq!(folder.bytes("u.npy"), folder.bytes("alone.npy"));
        assert_eq!(folder.array("u.csv"), folder.array("alone.npy"));
        let resumed = folder.solve(&format!("{problem} --checkpoint run.ckpt"));
        assert!(resumed["resumed_after"].is_u64());
        std::fs::remove_file(folder.path("run.ckpt")).unwrap();
    }
}

#[test]
fn check_finds_the_same() {
    let folder = Folder::new();
    let alone = folder.run("check elasticity --json").exits(0).json();
    let shared = folder.run_on(3, "check elasticity --json").exits(0).json();
    for key in ["unknowns", "levels", "derivatives_agree"] {
        assert_eq!(shared[key], alone[key]);
    }
    assert!(number(&shared, "memory_bytes") < number(&alone, "memory_bytes"));
}

#[test]
fn ranks_that_are_not_bound_divide_the_cores() {
    let cores = thread::available_parallelism().unwrap().get();
    assert_eq!(Folder::new().solve_on(2, "q2")["threads"], (cores / 2).max(1));
}

#[test]
fn one_rank_prints() {
    let folder = Folder::new();
    for arguments in ["--version", "list"] {
        assert_eq!(folder.run_on(3, arguments).exits(0).stdout, folder.run(arguments).stdout);
    }
    let run = folder.run_on(3, "solve surf --max-iterations 0").exits(1);
    assert_eq!(run.stdout.matches("in each of 3 ranks").count(), 1);
    assert_eq!(run.stderr.matches("the budget ran out").count(), 1);
}
