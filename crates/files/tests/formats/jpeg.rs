//! Baseline JPEG pictures of flat blocks, whose decoded values follow from their DC terms alone.

use ndarray::{Array2, ArrayD};
use rmtr_files::Channel;
use rmtr_files::internal::input::Format;

use crate::assert_refused;
use crate::input::{self, as_stored};
use crate::tiff_file::*;

fn segment(marker: u8, body: &[u8]) -> Vec<u8> {
    [&[0xff, marker], &(body.len() as u16 + 2).to_be_bytes(), body].concat()
}

/// A row of 8x8 blocks, each with a level for Y, or for Y, Cb and Cr.
fn jpeg<const N: usize>(blocks: &[[u8; N]], orientation: u16) -> Vec<u8> {
    let components = || 1..=N as u8;
    let mut frame = vec![8, 0, 8, 0, 8 * blocks.len() as u8, N as u8];
    frame.extend(components().flat_map(|id| [id, 0x11, 0]));
    let mut scan = vec![N as u8];
    scan.extend(components().flat_map(|id| [id, 0]).chain([0, 63, 0]));
    // A difference's size is its own code, in four bits. The only AC code, 0, ends the block.
    let dc_table = [&[0x00, 0, 0, 0, 12][..], &[0; 12], &Vec::from_iter(0..12)].concat();
    let ac_table = [&[0x10, 1][..], &[0; 15], &[0]].concat();
    [
        vec![0xff, 0xd8],
        segment(0xe1, &[b"Exif\0\0", &exif(orientation)[..]].concat()),
        // The DC term is eight times the mean, so a step of eight makes it the level less 128.
        segment(0xdb, &[&[0][..], &[8; 64]].concat()),
        segment(0xc0, &frame),
        segment(0xc4, &[dc_table, ac_table].concat()),
        segment(0xda, &scan),
        entropy_coded(blocks),
        vec![0xff, 0xd9],
    ]
    .concat()
}

fn entropy_coded<const N: usize>(blocks: &[[u8; N]]) -> Vec<u8> {
    let (mut bits, mut last) = (Vec::new(), [128; N]);
    let mut put = |value: i32, count: u32| bits.extend((0..count).rev().map(|at| value >> at & 1));
    for block in blocks {
        for (&level, last) in block.iter().zip(&mut last) {
            let difference = i32::from(level) - std::mem::replace(last, level.into());
            let size = i32::BITS - difference.abs().leading_zeros();
            put(size as i32, 4);
            put(difference - i32::from(difference < 0), size);
            put(0, 1);
        }
    }
    bits.resize(bits.len().next_multiple_of(8), 1);
    let bytes = bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, &bit| byte << 1 | bit as u8));
    bytes.flat_map(|byte| if byte == 0xff { vec![byte, 0] } else { vec![byte] }).collect()
}

const GREYS: [[u8; 1]; 3] = [[10], [255], [100]];

fn greys_as_stored() -> ArrayD<f64> {
    Array2::from_shape_fn((8, 24), |(_, column)| GREYS[column / 8][0].into()).into_dyn()
}

#[test]
fn grey_is_read_alone_and_inside_a_tiff() {
    let file = jpeg(&GREYS, 1);
    assert_eq!(as_stored(&file, Format::Jpeg), greys_as_stored());
    let wrapped = tiff(&[(WIDTH, &[24]), (HEIGHT, &[8]), (COMPRESSION, &[7])], &file);
    assert_eq!(as_stored(&wrapped, Format::Tiff), greys_as_stored());
}

#[test]
fn colours_follow_the_jfif_conversion() {
    let (file, [y, cb, cr]) = (jpeg(&[[120, 128 - 40, 128 + 60]], 1), [120.0, -40.0, 60.0]);
    for (channel, expected) in [
        (Channel::Red, y + 1.402 * cr),
        (Channel::Green, y - 0.34414 * cb - 0.71414 * cr),
        (Channel::Blue, y + 1.772 * cb),
    ] {
        let values = input::parse(&file, Format::Jpeg, Some(channel)).unwrap().values;
        assert!(values.iter().all(|value| (255.0 * value - expected).abs() <= 1.0), "{values}");
    }
}

#[test]
fn a_photograph_is_turned_upright() {
    // Orientation 6 shows the first stored column at the top.
    let input = input::parse(&jpeg(&GREYS, 6), Format::Jpeg, None).unwrap();
    let expected = Array2::from_shape_fn((8, 24), |(_, y)| f64::from(GREYS[2 - y / 8][0]) / 255.0);
    assert_eq!(input.values, expected.into_dyn());
    assert!(input.notes[0].contains("orientation tag"));
}

#[test]
fn a_file_that_ends_before_its_last_block_is_refused() {
    let file = jpeg(&[[0], [255]].repeat(12), 1);
    // The marker that ends the picture holds no pixels.
    for end in 2..file.len() - 2 {
        assert_refused(input::parse(&file[..end], Format::Jpeg, None), "truncated");
    }
    assert_refused(input::parse(b"\x89PNG", Format::Jpeg, None), "not a JPEG");
}
