//! Voxels, their results and maps, and the levels that follow the material, on several ranks.

use ndarray::Array3;
use serde_json::Value;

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

/// Loose grains, in too many pieces to gather at once. Some lie in one rank's voxels, and in the
/// planes of the grid of two.
const GRAINS: &str = r#"[grid]
nodes = [47, 72, 66]
centred = true
[data]
k = "sin(61*x + 19*y) + sin(97*y - 31*z) + sin(89*z + 23*x) + sin(53*(x - y + z)) > 0.8"
[fields.u]
start = "x*y + z"
[energy]
edges = "harmonic(k)*(u_s - sin(9*y + 5*x))^2/2"
"#;

/// Links that are no harmonic means, links to ground, and held faces.
const SHEET: &str = r#"[grid]
nodes = [203, 150]
periodic = ["x"]
[data]
k = "where(sin(14*pi*x) + sin(47*y + sin(6*pi*x)) > 0.4, 1, 1e-5)"
[fields.u]
boundary = { y_min = 0, y_max = 1 }
[energy]
edges = "k*u_s^2/2"
nodes = "k*(u - x)^2"
"#;

#[track_caller]
fn assert_as_alone(
    folder: &Folder,
    problem: &str,
    map: Option<&str>,
    counts: &[usize],
) -> Vec<Value> {
    let map = map.map_or(String::new(), |name| format!("--map {name}=map.npy"));
    let arguments = format!("{problem} -o u.npy {map}");
    let files = if map.is_empty() { &["u.npy"][..] } else { &["u.npy", "map.npy"] };
    let alone = folder.solve(&arguments);
    let expected = Vec::from_iter(files.iter().map(|file| folder.array(file)));
    let mut reports = Vec::new();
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
        reports.push(report);
    }
    reports
}

#[track_caller]
fn assert_voxels_as_alone(problem: &str, counts: &[usize]) {
    let folder = Folder::new();
    for report in assert_as_alone(folder.write("a.toml", problem), "a.toml", None, counts) {
        let levels = report["levels"].as_array().expect("levels");
        assert!(levels.iter().any(|level| level["kind"] == "voxels"), "{report}");
    }
}

#[test]
fn a_composite() {
    assert_voxels_as_alone(&COMPOSITE.replace("[128, 128, 128]", "[63, 56, 56]"), &[2, 3, 4, 7]);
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
    assert_voxels_as_alone(RINGS, &[2, 5]);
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

#[test]
fn loose_grains_where_slabs_begin_at_odd_planes() {
    assert_voxels_as_alone(GRAINS, &[2, 3, 11]);
}

#[test]
fn periods_of_odd_length() {
    assert_voxels_as_alone(&RINGS.replace("[64, 40, 40]", "[43, 40, 39]"), &[2, 3]);
    assert_voxels_as_alone(SHEET, &[2, 3]);
}
