//! Pictures on the way in and out, through the bundled examples.

use std::io::Cursor;

use ndarray::Array2;
use png::{BitDepth, ColorType};
use serde_json::json;

use crate::support::{Folder, distance};

const SIZE: [usize; 2] = [37, 22];
const GREY: (ColorType, BitDepth) = (ColorType::Grayscale, BitDepth::Eight);

/// Brighter to the right and at the top, with a little texture.
fn brightness(x: usize, y: usize) -> u8 {
    (40 + 100 * usize::from(x > 20) + 60 * usize::from(y > 8) + (x * y * 7) % 13) as u8
}

fn rows_from_the_top() -> Vec<u8> {
    (0..SIZE[1]).rev().flat_map(|y| (0..SIZE[0]).map(move |x| brightness(x, y))).collect()
}

fn photo() -> Array2<f64> {
    Array2::from_shape_fn(SIZE, |(x, y)| f64::from(brightness(x, y)) / 255.0)
}

#[test]
fn the_depth_and_the_format_do_not_change_the_answer() {
    let (folder, samples) = (Folder::new(), rows_from_the_top());
    let doubled = Vec::from_iter(samples.iter().flat_map(|&sample| [sample; 2]));
    folder.write_png("8.png", SIZE, GREY, &samples);
    folder.write_png("16.png", SIZE, (ColorType::Grayscale, BitDepth::Sixteen), &doubled);
    folder.write_npy("64.npy", &photo());
    for example in ["denoise", "deblur"] {
        let answers = ["8.png", "16.png", "64.npy"].map(|file| {
            let report = folder.solve(&format!("{example} --data image={file} -o u.npy"));
            assert_eq!(report["nodes"], json!(SIZE));
            folder.array("u.npy")
        });
        assert!(answers.iter().all(|answer| distance(answer, &answers[0]) < 1e-9), "{example}");
    }
}

#[test]
fn a_picture_comes_back_grey_upright_and_on_its_own_scale() {
    let folder = Folder::new();
    folder.write_png("in.png", SIZE, GREY, &rows_from_the_top());
    folder.solve("denoise --data image=in.png --set strength=1e-5 -o out.png");
    let mut reader = png::Decoder::new(Cursor::new(folder.bytes("out.png"))).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    assert_eq!(reader.next_frame(&mut samples).unwrap().color_type, ColorType::Grayscale);
    assert_eq!(samples, rows_from_the_top());
}

#[test]
fn colour_becomes_luminance_unless_a_channel_is_picked() {
    let folder = Folder::new();
    let samples = Vec::from_iter(rows_from_the_top().iter().flat_map(|&green| [9, green, 200]));
    folder.write_png("in.png", SIZE, (ColorType::Rgb, BitDepth::Eight), &samples);
    folder
        .run("solve denoise --data image=in.png")
        .exits(0)
        .says("in.png: colour became luminance");

    folder.write("p.toml", "data.f.channel = 'green'\nfields.u = {}\nenergy.nodes = '(u - f)^2'");
    folder.solve("p.toml --data f=in.png -o u.npy");
    assert!(distance(&folder.array("u.npy"), &photo().into_dyn()) < 1e-6);
}

#[test]
fn inpainting_ignores_what_is_under_the_mask_even_at_the_border() {
    let folder = Folder::new();
    let is_missing = |(x, y): (usize, usize)| x < 3 || (10..14).contains(&y) || (x + y) % 5 == 0;
    let damaged =
        |fill| Array2::from_shape_fn(SIZE, |at| if is_missing(at) { fill } else { photo()[at] });
    folder.write_npy(
        "mask.npy",
        &Array2::from_shape_fn(SIZE, |at| 255.0 * f64::from(is_missing(at))),
    );
    folder.write_npy("nan.npy", &damaged(f64::NAN)).write_npy("white.npy", &damaged(1.0));

    folder.solve("inpaint --data image=white.npy --data mask=mask.npy -o u.npy");
    let filled = folder.array("u.npy");
    for (at, &original) in photo().indexed_iter() {
        let value = filled[[at.0, at.1]];
        assert!(if is_missing(at) { (0.15..0.85).contains(&value) } else { value == original });
    }
    for data in ["--data image=nan.npy --data mask=mask.npy", "--data image=nan.npy"] {
        folder.solve(&format!("inpaint {data} -o u.npy"));
        assert!(distance(&folder.array("u.npy"), &filled) < 2e-6, "{data}");
    }
}

#[test]
fn an_empty_mask_returns_the_picture() {
    let folder = Folder::new();
    folder.write_npy("in.npy", &photo()).write_npy("mask.npy", &Array2::zeros(SIZE));
    for mask in ["--data mask=mask.npy", ""] {
        let run = folder.run(&format!("solve inpaint --data image=in.npy {mask} -o u.npy"));
        run.exits(0).says("nothing to solve");
        assert_eq!(folder.array("u.npy"), photo().into_dyn());
    }
}

#[test]
fn a_header_before_raw_samples_is_stated_by_key_or_by_flag() {
    let folder = Folder::new();
    folder.write("p.toml", "data.f = {}\nfields.u = {}\nenergy.nodes = '(u - f)^2'");
    let keyed = "data.f = { file = 'a.raw', shape = [2, 3], dtype = 'u1', header = 4 }";
    folder.write("q.toml", format!("{keyed}\nfields.u = {{}}\nenergy.nodes = '(u - f)^2'"));
    folder.write("a.raw", b"head\0\x01\x02\x03\x04\x05");
    let expected = Array2::from_shape_fn((2, 3), |(i, j)| (3 * i + j) as f64).into_dyn();
    let flags = "--shape 2x3 --dtype u1 --header 4 --values calibrated --channel all";
    for arguments in ["q.toml", &format!("p.toml --data f=a.raw {flags}")] {
        folder.solve(&format!("{arguments} -o u.npy"));
        assert!(distance(&folder.array("u.npy"), &expected) < 1e-6, "{arguments}");
    }
}

#[test]
fn negative_seeds_get_a_note_whose_cure_leaves_them_out() {
    let folder = Folder::new();
    let seeds = ndarray::array![[1.0, 0.0, 0.0, 2.0], [-1.0, -1.0, -1.0, -1.0]];
    folder.write_npy("seeds.npy", &seeds).write_npy("image.npy", &Array2::zeros((2, 4)));
    let data = "--data image=image.npy --data seeds=seeds.npy -o u.npy";
    let cure = "(min(first(seeds), second(seeds)) >= 0)*";
    folder.run(&format!("solve segment {data}")).exits(0).says("scikit-image").says(cure);

    let example = folder.run("new segment").stdout;
    folder.write("p.toml", example.replace("edges = \"", &format!("edges = \"{cure}")));
    let cured = folder.run(&format!("solve p.toml {data}")).exits(0);
    assert!(!cured.stderr.contains("scikit-image"));
    // The first row is then a chain of equal links.
    let expected = ndarray::array![[3.0, 2.0, 1.0, 0.0], [0.0; 4]] / 3.0;
    assert!(distance(&folder.array("u.npy"), &expected.into_dyn()) < 1e-6);
}
