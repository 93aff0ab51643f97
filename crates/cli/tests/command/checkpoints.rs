//! Saving and resuming.

use ndarray::Array2;

use crate::support::{Folder, SLOW_SOLVE, STRING, distance};

#[test]
fn a_killed_run_resumes_to_the_same_answer() {
    let folder = Folder::new();
    let mut child = folder.spawn_until_saved(SLOW_SOLVE);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());

    let arguments = "surf --size 255x255 --tol 1e-12";
    let report = folder.solve(&format!("{arguments} --checkpoint run.ckpt -o resumed.npy"));
    assert!(report["resumed_after"].is_u64());
    folder.solve(&format!("{arguments} -o whole.npy"));
    assert!(distance(&folder.array("resumed.npy"), &folder.array("whole.npy")) < 1e-7);
}

#[test]
fn runs_add_up_and_a_finished_one_has_nothing_left_to_do() {
    let folder = Folder::new();
    let arguments = "surf --size 31x31 --method af --checkpoint run.ckpt";
    for earlier in [None, Some(2)] {
        let run = folder.run(&format!("solve {arguments} --max-iterations 2 --json")).exits(1);
        assert_eq!(run.json()["resumed_after"].as_u64(), earlier);
    }
    let finished = folder.solve(arguments);
    assert_eq!(finished["resumed_after"], 4);
    let again = folder.solve(arguments);
    assert_eq!(
        (again["iterations"].as_u64(), &again["objective"]),
        (Some(0), &finished["objective"])
    );
}

#[test]
fn another_problems_checkpoint_is_refused_and_kept() {
    let folder = Folder::new();
    folder.write_npy("a.npy", &Array2::ones((5, 5))).write_npy("b.npy", &Array2::eye(5));
    folder.write("p.toml", STRING).write("q.toml", STRING.replace("= 0", "= 1"));
    for (index, (first, second)) in [
        ("p.toml", "q.toml"),
        ("p.toml", "p.toml --set load=7"),
        ("p.toml", "p.toml --nodes 17"),
        ("surf --size 3x3", "q2 --size 3x3"),
        ("poisson --size 3x3", "poisson --data source=a.npy"),
        ("poisson --data source=a.npy", "poisson --data source=b.npy"),
        ("denoise --data image=a.npy", "denoise --data image=b.npy"),
    ]
    .into_iter()
    .enumerate()
    {
        let name = format!("{index}.ckpt");
        folder.solve(&format!("{first} --checkpoint {name}"));
        let saved = folder.bytes(&name);
        let run = folder.run(&format!("solve {second} --checkpoint {name}"));
        run.refuses("another problem").says(&name);
        assert_eq!(folder.bytes(&name), saved);
    }
}

#[test]
fn a_comment_or_a_new_name_does_not_make_another_problem() {
    let folder = Folder::new();
    folder.write("p.toml", STRING).solve("p.toml --checkpoint run.ckpt");
    folder.write("q.toml", format!("# Renamed.\n{STRING}"));
    folder.run("solve q.toml --checkpoint run.ckpt").exits(0).says("resuming from run.ckpt");
}

#[test]
fn a_damaged_checkpoint_is_refused_and_kept() {
    let folder = Folder::new();
    folder.write("p.toml", STRING).solve("p.toml --checkpoint run.ckpt");
    let mut flipped = folder.bytes("run.ckpt");
    *flipped.last_mut().unwrap() ^= 1;
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&flipped[..99], "truncated"),
        (b"notes", "not an rmtr checkpoint"),
    ] {
        let run = folder.write("run.ckpt", bytes).run("solve p.toml --checkpoint run.ckpt");
        run.refuses(cause).says("run.ckpt");
        assert_eq!(folder.bytes("run.ckpt"), bytes);
    }
}
