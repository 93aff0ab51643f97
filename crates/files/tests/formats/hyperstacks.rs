//! Stacks whose pages ImageJ, OME or tifffile describe.

use ndarray::{ArrayD, Axis};
use rmtr_files::Channel;
use rmtr_files::internal::fault::Fault;
use rmtr_files::internal::input::Format;

use crate::input::{self, Input};
use crate::tiff_file::*;
use crate::{assert_refused, counting};

/// Six pages of 2x2 that count from 0 to 23.
fn described(description: &str) -> Vec<u8> {
    let samples = Vec::from_iter(0..24);
    stack(&[(DESCRIPTION, &ascii(description))], samples.as_chunks::<4>().0)
}

fn ome(order: &str, [z, c, t]: [usize; 3]) -> String {
    format!(
        r#"<?xml version="1.0"?><OME><Image ID="Image:0"><Pixels DimensionOrder="{order}"
        SizeX="2" SizeY="2" SizeZ="{z}" SizeC="{c}" SizeT="{t}" Type="uint8"/></Image></OME>"#
    )
}

fn read(file: &[u8], channel: Option<Channel>) -> Result<Input, Fault> {
    let mut how = input::stored();
    how.channel = channel;
    input::parse_as(file, Format::Tiff, &how)
}

fn pages(numbers: [usize; 3]) -> ArrayD<f64> {
    counting(&[6, 2, 2]).select(Axis(0), &numbers)
}

#[test]
fn channels_are_told_apart_from_slices() {
    let (interleaved, in_turn) = ([[0, 2, 4], [1, 3, 5]], [[0, 1, 2], [3, 4, 5]]);
    for (description, [first, second]) in [
        ("ImageJ=1.54f\nimages=6\nchannels=2\nslices=3\nhyperstack=true\n", interleaved),
        ("ImageJ=1.54f\nimages=6\nchannels=2\nframes=3\n", interleaved),
        (&ome("XYCZT", [3, 2, 1]), interleaved),
        (&ome("XYZCT", [3, 2, 1]), in_turn),
        (&ome("XYTZC", [1, 2, 3]), in_turn),
        (r#"{"shape": [3, 2, 2, 2], "axes": "ZCYX"}"#, interleaved),
        (r#"{"shape": [2, 3, 2, 2], "axes": "CZYX"}"#, in_turn),
    ] {
        let file = described(description);
        let unasked = read(&file, None).unwrap();
        assert_eq!(unasked.values, pages(first), "{description}");
        assert!(unasked.notes[0].contains("first of its 2 channels; `channel` picks one"));
        let chosen = read(&file, Some(Channel::Number(1))).unwrap();
        assert_eq!((chosen.values, chosen.notes), (pages(second), vec![]), "{description}");
        assert_refused(read(&file, Some(Channel::Number(2))), "no channel 2");
    }
}

#[test]
fn slices_at_several_times_are_refused() {
    for description in ["ImageJ=1.54f\nimages=6\nslices=3\nframes=2\n", &ome("XYZCT", [3, 1, 2])] {
        assert_refused(read(&described(description), None), "its pages are 2x3");
    }
}

#[test]
fn a_description_that_does_not_fit_the_pages_gets_a_note() {
    let input = read(&described(&ome("XYCZT", [4, 2, 1])), None).unwrap();
    assert_eq!(input.values, counting(&[6, 2, 2]));
    assert!(input.notes[0].contains("describes 8 pages, but holds 6"));
}

#[test]
fn pages_may_follow_a_single_directory() {
    let file = |description: &str| {
        tiff(&[(DESCRIPTION, &ascii(description)), (STRIP_BYTES, &[4])], &Vec::from_iter(0..24))
    };
    for description in ["ImageJ=1.54f\nimages=6\n", r#"{"shape": [6, 2, 2], "truncated": true}"#] {
        assert_eq!(read(&file(description), None).unwrap().values, counting(&[6, 2, 2]));
    }
    let channels = file("ImageJ=1.54f\nimages=6\nchannels=2\nslices=3\n");
    assert_eq!(read(&channels, Some(Channel::Number(1))).unwrap().values, pages([1, 3, 5]));
    assert_refused(read(&file("ImageJ=1.54f\nimages=600\n"), None), "truncated");
}

#[test]
fn a_colour_is_picked_from_every_page_of_a_colour_stack() {
    let (description, samples) =
        (ascii("ImageJ=1.11a\nimages=2\nchannels=2\n"), Vec::from_iter(0..24));
    let tags =
        [(DESCRIPTION, &description[..]), (PHOTOMETRIC, &[2]), (SAMPLES, &[3]), (BITS, &[8; 3])];
    let green = read(&stack(&tags, samples.as_chunks::<12>().0), Some(Channel::Green)).unwrap();
    assert_eq!(green.values, counting(&[2, 2, 2]) * 3.0 + 1.0);
}

#[test]
fn a_volume_may_lie_in_one_page() {
    let samples = Vec::from_iter(0..12);
    let strips = [(IMAGE_DEPTH, &[3][..]), (STRIP_OFFSETS, &[8, 12, 16]), (STRIP_BYTES, &[4; 3])];
    let tiles = [
        (IMAGE_DEPTH, &[3][..]),
        (TILE_WIDTH, &[2]),
        (TILE_HEIGHT, &[2]),
        (TILE_DEPTH, &[2]),
        (TILE_OFFSETS, &[8, 16]),
        (TILE_BYTES, &[8, 4]),
    ];
    for tags in [&strips[..], &tiles] {
        assert_eq!(read(&tiff(tags, &samples), None).unwrap().values, counting(&[3, 2, 2]));
    }
    assert_refused(
        read(&tiff(&strips[..1], &samples), None),
        "StripOffsets is missing or too short",
    );
}

#[test]
fn a_lone_axis_of_channels_is_a_scans_slices_and_a_problem_may_ask_for_that() {
    let mut all = input::stored();
    all.stacks_channels = true;
    for description in ["ImageJ=1.11a\nimages=6\nchannels=6\n", &ome("XYCZT", [1, 6, 1])] {
        let file = described(description);
        assert_eq!(input::scan(&file, Format::Tiff).unwrap().values, counting(&[6, 2, 2]));
        assert_eq!(
            input::parse_as(&file, Format::Tiff, &all).unwrap().values,
            counting(&[6, 2, 2])
        );
        let unasked = read(&file, None).unwrap();
        assert_eq!(unasked.values, counting(&[2, 2]));
        assert!(unasked.notes[0].contains("channel = \"all\""));
    }
    let both = described(&ome("XYCZT", [3, 2, 1]));
    assert_refused(input::parse_as(&both, Format::Tiff, &all), "channels by slices");
}

#[test]
fn the_planes_of_one_page_are_a_scans_slices_if_tifffile_saved_an_array() {
    let description = ascii(r#"{"shape": [3, 2, 2]}"#);
    let colours = [(PHOTOMETRIC, &[2][..]), (SAMPLES, &[3]), (PLANAR, &[2])];
    let planes = [(STRIP_OFFSETS, &[8, 12, 16][..]), (STRIP_BYTES, &[4; 3])];
    let tags = [&colours[..], &planes, &[(DESCRIPTION, &description)]].concat();
    let file = tiff(&tags, &Vec::from_iter(0..12));
    assert_eq!(input::scan(&file, Format::Tiff).unwrap().values, counting(&[3, 2, 2]));
}

#[test]
fn ome_may_put_the_planes_on_other_pages() {
    let runs = r#"><TiffData IFD="5"/><TiffData IFD="2" FirstZ="1" PlaneCount="3"/>
        <TiffData IFD="0" FirstZ="4" PlaneCount="2"/></Pixels>"#;
    let file = described(&ome("XYCZT", [6, 1, 1]).replace("/>", runs));
    let expected = counting(&[6, 2, 2]).select(Axis(0), &[5, 2, 3, 4, 0, 1]);
    assert_eq!(read(&file, None).unwrap().values, expected);
}

#[test]
fn the_calibration_of_imagej_is_noted_or_applied() {
    let file = described("ImageJ=1.54f\nimages=6\ncf=0\nc0=-32768.0\nc1=2.0\n");
    let stored = read(&file, None).unwrap();
    assert_eq!(stored.values, counting(&[6, 2, 2]));
    assert!(stored.notes[0].contains("values = \"calibrated\""));
    let calibrated = input::how(|how| how.is_calibrated = true);
    let scan = input::scan_as(&file, Format::Tiff, &calibrated).unwrap();
    assert_eq!((scan.values, scan.notes), (stored.values * 2.0 - 32768.0, String::new()));
}
