//! `rmtr measure` on several ranks.

use ndarray::Array3;

use crate::support::{Folder, assert_close};

#[test]
fn ranks_measure_what_one_process_does_or_refuse() {
    let folder = Folder::new();
    let label = |(i, j, k)| f64::from((3 * i + 5 * j + 7 * k) % 11 < 8);
    folder.write_npy("scan.npy", &Array3::from_shape_fn((68, 6, 5), label));
    for job in ["tortuosity --label 1", "stiffness --poisson 0.3"] {
        let command = format!("measure {job} scan.npy --axis 1 --json");
        let [alone, shared] = [folder.run(&command), folder.run_on(2, &command)]
            .map(|run| run.exits(0).json()["value"][0].as_f64().unwrap());
        assert_close(shared, alone, 1e-6);
    }
    folder.run_on(2, "measure permeability scan.npy --label 1").refuses_once("several ranks");
}
