use std::fs;
use std::path::Path;

use ndarray::{ArrayD, Axis, array};
use rmtr_files::internal::input::Channel;
use rmtr_files::internal::output::{self, Answer, Convergence, NpyLayout};
use rmtr_files::internal::safe_file::{Replacement, contribute};

use crate::{assert_refused, counting, input};

fn names(fields: usize) -> Vec<String> {
    ["u<&\">", "v"][..fields].iter().map(ToString::to_string).collect()
}

fn answer<'a>(fields: &'a [String], values: &'a ArrayD<f64>) -> Answer<'a> {
    let nodes = &values.shape()[usize::from(fields.len() > 1)..];
    let (origin, spacing) = (&[-1.0, 0.0, 2.0][..nodes.len()], &[0.5, 0.25, 1e-7][..nodes.len()]);
    Answer { fields, nodes, origin, spacing, values: values.view(), is_picture: false, axes: None }
}

fn read_back(name: &str, answer: &Answer, channel: Option<Channel>) -> ArrayD<f64> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(name);
    output::write(&path, answer).unwrap();
    input::read(&path, channel).unwrap().values
}

#[test]
fn npy_and_csv_read_back_exactly() {
    let shapes: [(usize, &[usize]); 6] =
        [(1, &[7]), (1, &[3, 2]), (1, &[3, 1]), (1, &[3, 4, 5]), (2, &[2, 6]), (2, &[2, 3, 4, 5])];
    for (fields, shape) in shapes {
        for scale in [1.0, -1.0 / 3.0, 1e-300] {
            let (fields, values) = (names(fields), counting(shape) * scale);
            let strided = values.t().as_standard_layout().into_owned().reversed_axes();
            for name in ["u.npy", "u.CSV"] {
                assert_eq!(read_back(name, &answer(&fields, &values), None), values);
                assert_eq!(read_back(name, &answer(&fields, &strided), None), values);
            }
        }
    }
}

#[test]
fn tiff_reads_back_even_beyond_single_precision() {
    for shape in [&[5, 3][..], &[3, 4, 5], &[700, 600]] {
        for scale in [0.5, 1e200, 1e-200] {
            let values = counting(shape) * scale;
            assert_eq!(read_back("u.tif", &answer(&names(1), &values), None), values);
        }
    }
}

#[test]
fn a_picture_stays_grey_upright_and_clipped() {
    let (fields, values) = (names(1), array![[-0.5, 0.2, 0.4], [1.5, 1.0, f64::NAN]].into_dyn());
    let grey = Answer { is_picture: true, ..answer(&fields, &values) };
    assert_eq!(
        read_back("u.png", &grey, None),
        array![[0.0, 0.2, 0.4], [1.0, 1.0, 0.0]].into_dyn()
    );
}

#[test]
fn png_shows_the_middle_slice_of_each_field_on_its_own_scale() {
    let mut values = ArrayD::from_elem(vec![2, 3, 3, 5], 0.0);
    (values[[0, 2, 0, 2]], values[[1, 0, 2, 2]], values[[0, 0, 0, 0]]) = (1.0, 1e-9, 50.0);
    let red = read_back("u.png", &answer(&names(2), &values), Some(Channel::Red)) * 255.0;
    assert_eq!(red.shape(), [10, 3]);
    let (viridis_low, viridis_high) = (68.0, 253.0);
    assert_eq!([red[[0, 0]], red[[2, 0]], red[[7, 2]]], [viridis_low, viridis_high, viridis_high]);
}

#[test]
fn vti_has_its_geometry_and_x_running_fastest() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("u.vti");
    output::write(&path, &answer(&names(2), &counting(&[2, 2, 3]))).unwrap();
    let bytes = fs::read(&path).unwrap();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains(r#"Extent="0 1 0 2 0 0" Origin="-1.0 0.0 0.0" Spacing="0.5 0.25 1.0""#));
    assert!(text.contains(r#"Name="u&lt;&amp;&quot;&gt;""#) && text.contains(r#"offset="56""#));
    let second = &bytes[text.find("\n_").unwrap() + 2 + 56..][..56];
    assert_eq!(second[..8], 48u64.to_le_bytes());
    assert_eq!(second[8..], [6.0, 9.0, 7.0, 10.0, 8.0, 11.0].map(f64::to_le_bytes).concat());
}

#[test]
fn awkward_answers_are_written_in_every_format() {
    let directory = tempfile::tempdir().unwrap();
    let fillings: [fn(f64) -> f64; 6] = [
        |_| 7.0,
        |_| f64::NAN,
        |n| [f64::NAN, f64::INFINITY, n][n as usize % 3],
        |n| [f64::MAX, f64::MIN][n as usize % 2],
        |n| n * 5e-324,
        |n| 1.0 + n * f64::EPSILON,
    ];
    let histories: [&[(u64, f64)]; 3] =
        [&[], &[(0, 0.0)], &[(4, f64::NAN), (5, 1e300), (9, 1e-300)]];
    for shape in [&[1][..], &[3], &[3, 3], &[3, 5000], &[3, 3, 3]] {
        for (filling, history) in fillings.into_iter().zip(histories.into_iter().cycle()) {
            let (fields, values) = (names(1), counting(shape).mapv(filling));
            let answer = answer(&fields, &values);
            for name in ["u.npy", "u.csv", "u.vti", "u.tif", "u.png"] {
                output::write(&directory.path().join(name), &answer).unwrap();
            }
            let plot = directory.path().join("u.svg");
            let convergence = Convergence { history, tolerance: Some(0.0) };
            output::write_plot(&plot, "", &answer, &convergence).unwrap();
            let svg = fs::read_to_string(plot).unwrap();
            let mut drawn = svg.lines().filter(|line| !line.starts_with("<image"));
            assert!(drawn.all(|line| !line.contains("NaN") && !line.contains("inf")), "{svg}");
        }
    }
}

#[test]
fn a_plot_stays_small_and_its_text_stays_text() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("u.svg");
    let values = counting(&[1500, 1500]).mapv(|n| (n * n).sin());
    let history: Vec<_> = (0..100_000).map(|n| (n, 1.0 / (n + 1) as f64)).collect();
    let convergence = Convergence { history: &history, tolerance: Some(1e-6) };
    output::write_plot(&path, "<b>\0", &answer(&names(1), &values), &convergence).unwrap();
    let svg = fs::read_to_string(path).unwrap();
    assert!(svg.len() < 500_000, "{} bytes", svg.len());
    assert!(svg.contains(">&lt;b&gt; <") && svg.contains(">u&lt;&amp;&quot;&gt;<"));
}

#[test]
fn ranks_fill_one_npy_file_in_any_order() {
    let directory = tempfile::tempdir().unwrap();
    let (path, values) = (directory.path().join("u.npy"), counting(&[2, 4, 3]));
    let layout = NpyLayout::new(2, &[4, 3]);
    let (replacement, name) = Replacement::begin_shared(&path).unwrap();
    for slab in [3, 0, 2, 1] {
        let rows = values.index_axis(Axis(1), slab);
        let fields = rows.outer_iter().map(|row| row.to_slice().unwrap());
        contribute(&path, &name, |file| layout.write_slabs(file, slab, fields)).unwrap();
    }
    assert!(!path.exists());
    replacement.commit().unwrap();
    assert_eq!(input::read(&path, None).unwrap().values, values);
}

#[test]
fn unknown_extensions_are_refused() {
    let directory = tempfile::tempdir().unwrap();
    assert_refused(output::check(&directory.path().join("u.jpg")), "end the name with .npy");
    assert_refused(output::check(&directory.path().join("u.svg")), "--plot");
    assert_refused(output::check_plot(Path::new("u.png")), "end the name with .svg");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named_in_every_format() {
    let directory = tempfile::tempdir().unwrap();
    for side in [3, 600] {
        let values = counting(&[side, side]).mapv(|n| (n * n).sin());
        for extension in ["npy", "csv", "vti", "tif", "png"] {
            let path = directory.path().join(format!("{side}.{extension}"));
            std::os::unix::fs::symlink("/dev/full", &path).unwrap();
            assert_refused(output::write(&path, &answer(&names(1), &values)), "the disk is full");
            assert_eq!(fs::read_link(&path).unwrap(), Path::new("/dev/full"));
        }
    }
}
