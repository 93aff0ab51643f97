//! Segmented images and photographs: published values, results, maps, notes and misuse.

use ndarray::{Array2, Array3};
use png::{BitDepth, ColorType};

use crate::support::{Folder, STRING, assert_close, number};

/// The least energy is zero, at `u = a`.
const COPY: &str = "[data]\na = {}\n[fields.u]\n[energy]\nnodes = \"(u - a)^2\"\n";

#[test]
fn published_values_are_met() {
    let folder = Folder::copy_of("cases");
    for (case, result, expected) in [
        ("staircase", "tortuosity", 7.516_667),
        ("mbb", "compliance", 1007.0221),
        ("fibres", "conductivity", 0.321_425_71),
    ] {
        let report = folder.solve(&format!("{case}.toml"));
        assert_close(number(&report["results"], result), expected, 1e-7);
    }
}

#[test]
fn straight_pores_have_a_tortuosity_of_one() {
    let folder = Folder::new();
    folder.write_npy("scan.npy", &Array2::from_shape_fn((12, 9), |(_, j)| (j % 3) as f64));
    let report = folder.solve("tortuosity --data image=scan.npy -o all.vti");
    assert_close(number(&report["results"], "tortuosity"), 1.0, 1e-9);
    assert_close(number(&report["results"], "porosity"), 1.0 / 3.0, 1e-12);

    let reader = COPY.replace("{}", "{ file = \"all.vti\", name = \"flux\" }");
    folder.write("read.toml", reader).solve("read.toml -o flux.npy");
    for (index, flux) in folder.array("flux.npy").indexed_iter() {
        let expected = if index[1] % 3 == 0 { 1.0 / 12.0 } else { 0.0 };
        assert!((flux - expected).abs() < 1e-6, "{flux} at {index:?}");
    }
}

#[test]
fn colour_in_gives_colour_out() {
    let folder = Folder::new();
    let samples = Vec::from_iter((0..4 * 3 * 3).map(|index| 7 * index));
    folder.write_png("in.png", [4, 3], (ColorType::Rgb, BitDepth::Eight), &samples);
    let as_imread = Array3::from_shape_vec((3, 4, 3), samples.clone()).unwrap().mapv(f64::from);
    folder.write("copy.toml", COPY).write_npy("in.npy", &(&as_imread / 255.0));
    for input in ["in.png", "in.npy --axes picture"] {
        folder.solve(&format!("copy.toml --data a={input} --colour -o out.png"));
        let decoder = png::Decoder::new(std::io::Cursor::new(folder.bytes("out.png")));
        let mut written = vec![0; samples.len()];
        decoder.read_info().unwrap().next_frame(&mut written).unwrap();
        assert_eq!(written, samples, "{input}");
    }
    let run =
        folder.write_npy("in.npy", &as_imread).run("solve copy.toml --data a=in.npy --colour");
    run.refuses("values run from 0 to 1");
}

#[test]
fn a_picture_beside_an_array_points_to_axes() {
    let folder = Folder::new();
    folder.write_png("a.png", [2, 2], (ColorType::Grayscale, BitDepth::Eight), &[0, 255, 0, 0]);
    folder.write_npy("b.npy", &ndarray::array![[0.0, 1.0], [0.0, 0.0]]);
    let text = COPY.replace("a = {}", "a = {}\nb = {}") + "points = \"(a - b)^2\"";
    let command = "both.toml --data a=a.png --data b=b.npy";
    folder
        .write("both.toml", text)
        .run(&format!("solve {command}"))
        .exits(0)
        .says("--axes picture");
    assert!(number(&folder.solve(&format!("{command} --axes picture")), "objective") < 1e-12);
}

#[test]
fn each_misuse_names_its_cause() {
    let doubling = String::from_iter((1..60).map(|i| format!("d{i} = \"d{0}*d{0}\"\n", i - 1)));
    for (addition, cause) in [
        ("points = \"u_s\"".to_owned(), "edge"),
        ("points = \"d\"\n[define]\nd = \"d + u\"".into(), "itself"),
        (format!("points = \"d59\"\n[define]\nd0 = \"u\"\n{doubling}"), "written out"),
        ("points = \"k*u\"\n[data]\nk = { formula = \"1\", at = \"cells\" }".into(), "cells"),
        ("[data]\nk = { file = \"nine.csv\", at = \"cells\" }".into(), "cell"),
    ] {
        let folder = Folder::new();
        folder.write("nine.csv", "1\n".repeat(9)).write("p.toml", format!("{STRING}{addition}"));
        folder.run("solve p.toml").refuses(cause);
    }
    let infinite = format!("{STRING}[results]\nratio = \"1/(load - 8)\"");
    Folder::new().write("p.toml", infinite).run("solve p.toml").exits(2).says("ratio");
}

/// Soft matter must not tie an island to the struts around it, or nothing could turn the island.
#[test]
fn a_lattice_with_islands_is_cheap_at_any_contrast() {
    let (folder, lattice) =
        (Folder::new(), include_str!("../../../../benches/workloads/lattice.toml"));
    for soft in ["1e-4", "1e-5", "1e-6"] {
        folder.write("lattice.toml", lattice.replace("1e-9", soft));
        let work = number(&folder.solve("lattice.toml --nodes 65x33x33"), "work");
        assert!(work <= 400.0, "{work} at {soft}");
    }
}
