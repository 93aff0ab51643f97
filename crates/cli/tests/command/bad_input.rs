//! Bad options and files are refused before anything is written.

use ndarray::Array2;

use crate::support::{Folder, STRING};

#[test]
fn the_cause_is_named_and_files_are_left_alone() {
    let folder = Folder::new();
    let mut holed = Array2::ones((9, 9));
    folder.write_npy("ones.npy", &holed).write_npy("thin.npy", &Array2::ones((2, 9)));
    holed[[4, 3]] = f64::NAN;
    folder.write_npy("nan.npy", &holed).write("p.toml", STRING).write("kept.npy", "precious");
    let before = folder.names();
    for (arguments, cause) in [
        ("surff", "did you mean `surf`?"),
        ("p", "did you mean `p.toml`?"),
        ("absent.toml", "absent.toml: there is no such file"),
        ("ones.npy", "ones.npy: it is not text"),
        ("surf --size 0x5", "positive whole numbers"),
        ("surf --size 5x", "positive whole numbers"),
        ("surf --size 5x5x5", "--size"),
        ("surf --size 18446744073709551615x3", "--size"),
        ("surf --nodes 5x5", "use --size"),
        ("surf --set a=1", "no parameters"),
        ("surf --tol -1", "tolerance"),
        ("surf --tol nan", "tolerance"),
        ("surf --threads 0", "threads"),
        ("surf --method af --form v", "variants of the method fm"),
        ("surf --data source=ones.npy", "choose from `boundary`"),
        ("poisson --data source", "NAME=FILE"),
        ("poisson --data source=absent.npy", "absent.npy: there is no such file"),
        ("poisson --data source=ones.npy --size 9x9", "needs 11x11"),
        ("poisson --data source=thin.npy", "no interior"),
        ("poisson --data source=nan.npy", "nan.npy: data `source`: it is NaN at node [4, 3]"),
        ("poisson --size 7x7 --start nan.npy", "nan.npy: the starting array"),
        ("p.toml --start ones.npy", "ones.npy: the starting array"),
        ("p.toml --size 9", "use --nodes"),
        ("p.toml --nodes 1", "at least 2 nodes"),
        ("p.toml --set laod=1", "did you mean `load`?"),
        ("p.toml --set load=1,5", "give a number"),
        ("p.toml --set load=1 --set load=2", "twice"),
        ("p.toml --data f=ones.npy", "unknown data `f`"),
        ("denoise --data image=nan.npy", "nan.npy"),
        ("denoise --data image=ones.npy --nodes 5x5", "its shape is 9x9, but --nodes gives 5x5"),
        ("inpaint --data image=ones.npy --data mask=thin.npy", "same shape"),
        ("surf -o u.jpg", "u.jpg: its extension"),
        ("surf -o absent/u.npy", "absent/u.npy: its directory"),
        ("surf --plot u.png", "end the name with .svg"),
        ("surf --checkpoint absent/run.ckpt", "absent/run.ckpt"),
        ("surf --checkpoint ./kept.npy", "both the checkpoint and an output"),
    ] {
        folder.run(&format!("solve {arguments} -o kept.npy -o new.npy --json")).refuses(cause);
        assert_eq!(folder.bytes("kept.npy"), b"precious");
        assert_eq!(folder.names(), before, "{arguments}");
    }
}

#[test]
fn a_misspelt_example_gets_a_suggestion() {
    Folder::new().run("new denoize").refuses("did you mean `denoise`?");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn several_ranks_are_refused_without_mpi() {
    let folder = Folder::new();
    let launched = |variable, ranks| -> crate::support::Run {
        folder.command("solve q2 --size 3x3").env(variable, ranks).output().unwrap().into()
    };
    for variable in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        launched(variable, "4").refuses("without MPI").says(variable);
        launched(variable, "1").exits(0);
    }
    launched("SLURM_NTASKS", "4").exits(0);
    launched("PMIX_RANK", "1").refuses("started as rank 1").says("`env -u PMIX_RANK`");

    // Another launcher inside a Slurm step of one task.
    let mut nested = folder.command("solve q2 --size 3x3");
    let output = nested.envs([("SLURM_STEP_NUM_TASKS", "1"), ("PMIX_RANK", "2")]).output();
    crate::support::Run::from(output.unwrap())
        .refuses("`env -u SLURM_STEP_NUM_TASKS -u PMIX_RANK`");
}
