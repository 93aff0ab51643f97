//! Voxels, their results and maps, and the levels that follow the material, on several ranks.

use ndarray::Array3;

use crate::support::{Folder, assert_close, distance, number, range};

const COMPOSITE: &str = include_str!("../../../../benches/workloads/composite.toml");
const LATTICE: &str = include_str!("../../../../benches/workloads/lattice.toml");

/// Rings around x, each of which nothing holds, and which cross every rank.
const RINGS: &str = r#"[grid]
nodes = [64, 40, 40]
centred = true
periodic = ["x"]
[data]
k = "sin(25*y + sin(2*pi*x)) + sin(25*z) > 0.3"
[fields.u]
start = "y + z"
[energy]
edges = "harmonic(k)*(u_s - sin(9*y)*cos(2*pi*x))^2/2"
"#;

#[track_caller]
fn assert_as_alone(folder: &Folder, problem: &str, map: Option<&str>, counts: &[usize]) {
    let map = map.map_or(String::new(), |name| format!("--map {name}=map.npy"));
    let arguments = format!("{problem} -o u.npy {map}");
    let files = if map.is_empty() { &["u.npy"][..] } else { &["u.npy", "map.npy"] };
    let alone = folder.solve(&arguments);
    let expected = Vec::from_iter(files.iter().map(|file| folder.array(file)));
    for &ranks in counts {
        let report = folder.solve_on(ranks, &arguments);
        for ((file, expected), tolerance) in files.iter().zip(&expected).zip([1e-6, 1e-4]) {
            let gap = distance(&folder.array(file), expected);
            assert!(
                gap <= tolerance * range(expected),
                "{file} on {ranks} ranks differs by {gap:e}"
            );
        }
        assert_close(number(&report, "objective"), number(&alone, "objective"), 1e-8);
        for name in alone["results"].as_object().into_iter().flat_map(|results| results.keys()) {
            assert_close(number(&report["results"], name), number(&alone["results"], name), 1e-7);
        }
        assert!(number(&report, "work") <= 1.2 * number(&alone, "work"), "{report}\n{alone}");
        assert!(number(&report["traffic"], "halos") > 0.0, "it was not split");
    }
}

#[test]
fn a_composite() {
    let folder = Folder::new();
    assert_as_alone(
        folder.write("a.toml", COMPOSITE),
        "a.toml --nodes 63x56x56",
        None,
        &[2, 3, 4, 7],
    );
}

#[test]
fn a_lattice_with_loose_pieces() {
    let folder = Folder::new();
    // At 1e-9 rounding is at the limit where another round of refinement is due, on some ranks
    // only.
    folder.write("a.toml", LATTICE.replace("1e-9", "1e-6"));
    assert_as_alone(&folder, "a.toml --nodes 65x33x33", None, &[2, 3, 4]);
}

#[test]
fn pieces_that_float_across_ranks() {
    let folder = Folder::new();
    assert_as_alone(folder.write("a.toml", RINGS), "a.toml", None, &[2, 5]);
}

#[test]
fn results_and_maps_of_a_scan() {
    let folder = Folder::new();
    let solid = |(i, j, k): (usize, usize, usize)| {
        let [x, y, z] = [i, j, k].map(|index| 0.6 * index as f64);
        f64::from(x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos() > 0.1)
    };
    folder.write_npy("scan.npy", &Array3::from_shape_fn((41, 30, 12), solid));
    assert_as_alone(&folder, "tortuosity --data image=scan.npy", Some("flux"), &[2, 4]);
    assert_as_alone(&folder, "stiffness --data image=scan.npy", Some("von_mises"), &[3]);
}
