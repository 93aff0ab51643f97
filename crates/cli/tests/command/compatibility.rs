//! Files of format version 1 must open in every later release. Never regenerate these fixtures.

use crate::support::{Folder, assert_close, number};

const OBJECTIVE: f64 = 51.498_808_983_5;

#[test]
fn a_problem_file_with_every_key_keeps_its_meaning() {
    let folder = Folder::copy_of("fixtures/v1");
    assert_close(number(&folder.solve("every-key.toml"), "objective"), OBJECTIVE, 1e-9);
    // The keys that exclude some of the others.
    assert_close(number(&folder.solve("other-keys.toml"), "objective"), 24.0, 1e-12);
}

#[test]
fn a_checkpoint_resumes() {
    let report = Folder::copy_of("fixtures/v1").solve("every-key.toml --checkpoint every-key.ckpt");
    assert_eq!(report["resumed_after"], 1);
    assert_close(number(&report, "objective"), OBJECTIVE, 1e-9);
}

#[test]
fn files_with_the_keys_for_voxels_keep_their_meaning() {
    let (folder, series) = (Folder::copy_of("fixtures/v1-voxels"), 16.0 / 11.0);
    for name in ["centred", "elements"] {
        let report = folder.solve(&format!("{name}.toml --map flux=flux.npy"));
        assert_close(number(&report["results"], "conductivity"), series, 1e-9);
        assert_close(number(&report["results"], "mean"), 2.0, 1e-12);
        let flux = folder.array("flux.npy");
        assert_eq!(flux.shape(), [4, 3]);
        flux.for_each(|&flux| assert_close(flux, series, 1e-5));
    }
}

#[test]
fn checkpoints_of_voxel_problems_resume() {
    // Each was saved at `--tol 1e-3`. The optima are from a direct solve of the assembled matrix.
    let optima = [
        ("bytes", 0.181_018_360_015),
        ("floats", -9.258_371_795_1),
        ("elastic", 0.068_207_731_704),
    ];
    let folder = Folder::copy_of("fixtures/v1-checkpoints");
    for (name, optimum) in optima {
        let resume = format!("{name}.toml --checkpoint {name}.ckpt");
        let as_saved = folder.solve(&format!("{resume} --tol 1e-3"));
        assert_eq!(as_saved["resumed_after"], 1, "{name}");
        assert_eq!(as_saved["iterations"], 0, "{name}");

        let finished = folder.solve(&resume);
        assert_ne!(finished["iterations"], 0, "{name}");
        assert_close(number(&finished, "objective"), optimum, 1e-9);
    }
}
