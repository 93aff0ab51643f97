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
fn a_volume_in_one_page_is_not_taken_for_its_first_slice() {
    assert_refused(read(&tiff(&[(IMAGE_DEPTH, &[3])], &[0; 12]), None), "3 slices in one page");
}
