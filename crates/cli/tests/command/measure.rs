//! `rmtr measure`, and the notes of the examples that point to it.

use ndarray::{Array2, Array3};
use serde_json::{Value, json};

use crate::support::{Folder, assert_close};

/// Equal layers of the labels 0, 85 and 170 along axis 0.
fn layers() -> Folder {
    let folder = Folder::new();
    folder.write_npy(
        "layers.npy",
        &Array3::from_shape_fn((6, 4, 5), |(i, ..)| 85.0 * (i / 2) as f64),
    );
    folder
}

fn measured(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("measure {arguments} --json")).exits(0).json()
}

fn first(report: &Value, key: &str) -> f64 {
    report[key][0].as_f64().unwrap()
}

#[test]
fn each_property_reads_its_flags() {
    let folder = layers();
    let report = measured(&folder, "tortuosity layers.npy --label 0,85 --axis 1,0");
    assert_close(first(&report, "formation_factor"), 1.5, 1e-6);
    assert_eq!([&report["value"][1], &report["percolates"]], [&Value::Null, &json!([true, false])]);

    let phases = "--phase 0=1 --phase 85=2 --phase 170=4";
    let report =
        measured(&folder, &format!("conductivity layers.npy {phases} --boundary periodic"));
    assert_close(first(&report, "value"), 3.0 / 1.75, 1e-6);
    assert_close(report["tensor"][2][2].as_f64().unwrap(), 7.0 / 3.0, 1e-6);

    let plates = "--phase 85=8,0.25 --phase 0=void --outside 170 --boundary frictionless --axis 2";
    let report = measured(&folder, &format!("stiffness layers.npy {plates} --voxel-size 3,1,2"));
    assert_close(first(&report, "value"), 4.0, 1e-6);
    assert_close(first(&report, "force_per_displacement"), 8.0 * 6.0 * 4.0 / 10.0, 1e-6);

    let slit = "--label 85 --crop -5:,:,1: --boundary periodic --axis 1 --voxel-size 2 --unit um";
    let report = measured(&folder, &format!("permeability layers.npy {slit}"));
    assert_close(first(&report, "value"), 4.0 * 0.5 * 2.0 / 5.0, 1e-6);
    assert_eq!([&report["shape"], &report["unit"]], [&json!([5, 4, 4]), &json!("um")]);
}

#[test]
fn a_scan_that_fails_does_not_stop_the_rest() {
    let folder = layers();
    let command = "measure tortuosity missing.npy layers.npy --label 0 --axis 1";
    let run = folder.run(&format!("{command} --json")).exits(2).says("missing.npy");
    let status = |line| serde_json::from_str::<Value>(line).unwrap()["status"].clone();
    assert_eq!(Vec::from_iter(run.stdout.lines().map(status)), ["refused", "converged"]);
    assert_eq!(folder.run(command).exits(2).stdout.lines().count(), 2);
}

#[test]
fn fields_are_written_with_the_axes_of_the_scan() {
    let (folder, command) = (layers(), "measure tortuosity layers.npy --label 0 --axis 2");
    let run = folder.run(&format!("{command} -o all.npy -o all.vti")).exits(0);
    assert!(run.stdout.contains("insulated sides"), "{}", run.stdout);
    let fields = folder.array("all.npy");
    assert_close(fields[[0, 1, 3, 0]], 4.5, 1e-6);
    assert_close(fields[[3, 1, 3, 2]], 1.0, 1e-5);
    folder.run(&format!("{command} -o layers.npy")).refuses("would replace an input");
    let hurried = "measure permeability layers.npy --label 0 --axis 2 --max-seconds 0 -o none.npy";
    folder.run(hurried).exits(1).says("no output is written");
    folder.run("measure tortuosity layers.npy --label 1").refuses("0 (33.3%), 85 (33.3%)");
}

#[test]
fn the_examples_say_what_they_would_misread() {
    let folder = layers();
    for name in ["tortuosity", "conductivity", "stiffness"] {
        folder.write("copy.toml", folder.run(&format!("new {name}")).stdout);
        for problem in [name, "copy.toml"] {
            let run = folder.run(&format!("solve {problem} --data image=layers.npy"));
            let run = run.says("85 (33.3%)").says(&format!("rmtr measure {name}"));
            assert_eq!(run.stderr.contains("no path"), name == "tortuosity", "{}", run.stderr);
        }
    }
    folder.write_npy("open.npy", &Array2::from_shape_fn((6, 4), |(_, j)| f64::from(j > 1)));
    assert_eq!(folder.run("solve tortuosity --data image=open.npy").exits(0).stderr, "");
}

#[test]
fn a_copy_of_the_conductivity_example_wraps_every_axis_of_a_volume() {
    let folder = Folder::new();
    let cell = Array3::from_shape_fn((6, 4, 5), |(i, j, k)| f64::from((i + j + 2 * k) % 5 < 2));
    folder.write_npy("cell.npy", &cell).write("copy.toml", folder.run("new conductivity").stdout);
    let found = folder.solve("copy.toml --data image=cell.npy")["results"]["conductivity"].clone();
    let periodic = "conductivity cell.npy --phase 0=1 --phase 1=10 --boundary periodic";
    assert_close(found.as_f64().unwrap(), first(&measured(&folder, periodic), "value"), 1e-6);
}
