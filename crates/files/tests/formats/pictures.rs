use ndarray::array;
use png::{BitDepth, ColorType};
use rmtr_files::internal::input::{Channel, Format};

use rmtr_files::{Axes, Scale};

use crate::{assert_refused, input};

fn png(size: [u32; 2], colour: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size[0], size[1]);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if colour == ColorType::Indexed {
        encoder.set_palette([0, 85, 170, 255].map(|grey| [grey; 3]).concat());
    }
    let mut writer = encoder.write_header().unwrap();
    if data.is_empty() {
        writer.write_chunk(png::chunk::IDAT, &[]).unwrap();
    } else {
        writer.write_image_data(data).unwrap();
    }
    drop(writer);
    bytes
}

const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const FILL_ORDER: u16 = 266;
const STRIP_OFFSETS: u16 = 273;
const ORIENTATION: u16 = 274;
const SAMPLES: u16 = 277;
const STRIP_BYTES: u16 = 279;
const PLANAR: u16 = 284;
const PALETTE: u16 = 320;
const SAMPLE_FORMAT: u16 = 339;

/// A 2x2 grey TIFF of eight bits in one strip, except as `changes` say.
fn tiff(changes: &[(u16, &[u16])], data: &[u8]) -> Vec<u8> {
    let length = [data.len() as u16];
    let usual: [(u16, &[u16]); 6] = [
        (WIDTH, &[2]),
        (HEIGHT, &[2]),
        (BITS, &[8]),
        (PHOTOMETRIC, &[1]),
        (STRIP_OFFSETS, &[8]),
        (STRIP_BYTES, &length),
    ];
    let mut tags = std::collections::BTreeMap::from(usual);
    tags.extend(changes.iter().copied());
    tags.retain(|_, values| !values.is_empty());
    let mut file = [b"II*\0\0\0\0\0", data].concat();
    let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
    for (tag, values) in tags {
        let mut value: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        if value.len() > 4 {
            let offset = (file.len() as u32).to_le_bytes().to_vec();
            file.extend(std::mem::replace(&mut value, offset));
        }
        value.resize(4, 0);
        directory.extend([tag, 3, values.len() as u16, 0].map(u16::to_le_bytes).concat());
        directory.extend(value);
    }
    let offset = (file.len() as u32).to_le_bytes();
    file[4..8].copy_from_slice(&offset);
    [file, directory, vec![0; 4]].concat()
}

#[test]
fn every_depth_gives_the_same_upright_values() {
    let expected = array![[2.0 / 3.0, 0.0], [1.0, 1.0 / 3.0]].into_dyn();
    let (two, four, eight) = ([0b0001_0000, 0b1011_0000], [0x05, 0xaf], [0, 85, 170, 255]);
    let repeated = |times| eight.iter().flat_map(|&v| vec![v; times]).collect::<Vec<u8>>();
    let doubles = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0].map(f64::to_le_bytes).concat();
    let palette = |step: u16| [0, 85, 170, 255].map(|grey| grey * step).repeat(3);
    let pngs = [
        png([2, 2], ColorType::Grayscale, BitDepth::Two, &two),
        png([2, 2], ColorType::Grayscale, BitDepth::Four, &four),
        png([2, 2], ColorType::Grayscale, BitDepth::Eight, &eight),
        png([2, 2], ColorType::Grayscale, BitDepth::Sixteen, &repeated(2)),
        png([2, 2], ColorType::Indexed, BitDepth::Two, &two),
        png([2, 2], ColorType::Rgb, BitDepth::Sixteen, &repeated(6)),
    ];
    let tiffs = [
        tiff(&[(BITS, &[2])], &two),
        tiff(&[(BITS, &[4])], &four),
        tiff(&[], &eight),
        tiff(&[(BITS, &[16])], &repeated(2)),
        tiff(&[(BITS, &[64]), (SAMPLE_FORMAT, &[3])], &doubles),
        tiff(&[(PHOTOMETRIC, &[0])], &[255, 170, 85, 0]),
        tiff(&[(PHOTOMETRIC, &[2]), (SAMPLES, &[3]), (BITS, &[8; 3])], &repeated(3)),
        tiff(&[(PHOTOMETRIC, &[3]), (BITS, &[2]), (PALETTE, &palette(257))], &two),
        tiff(&[(PHOTOMETRIC, &[3]), (BITS, &[2]), (PALETTE, &palette(256))], &two),
        tiff(&[(ORIENTATION, &[6])], &[85, 255, 0, 170]),
    ];
    for (format, files) in [(Format::Png, &pngs[..]), (Format::Tiff, &tiffs)] {
        for (number, bytes) in files.iter().enumerate() {
            let input = input::parse(bytes, format, None).unwrap();
            assert_eq!(input.values, expected, "{format:?} {number}");
            assert!(input.is_picture && input.notes.is_empty());
        }
    }
}

#[test]
fn one_bit_masks() {
    let rows = [0b1000_0000, 0b1100_0000];
    let png = png([2, 2], ColorType::Grayscale, BitDepth::One, &rows);
    for (format, bytes) in [(Format::Png, png), (Format::Tiff, tiff(&[(BITS, &[1])], &rows))] {
        let values = input::parse(&bytes, format, None).unwrap().values;
        assert_eq!(values, array![[1.0, 1.0], [1.0, 0.0]].into_dyn());
    }
}

#[test]
fn colour_becomes_luminance_unless_a_channel_is_chosen() {
    let bytes = png([1, 1], ColorType::Rgba, BitDepth::Eight, &[255, 0, 51, 102]);
    let mixed = input::parse(&bytes, Format::Png, None).unwrap();
    assert!((mixed.values[[0, 0]] - (0.2126 + 0.0722 * 0.2)).abs() < 1e-15);
    assert!(mixed.notes[0].contains("luminance") && mixed.notes[1].contains("transparency"));
    for (name, expected) in [("red", 1.0), ("green", 0.0), ("Blue", 0.2), ("alpha", 0.4)] {
        let input = input::parse(&bytes, Format::Png, Some(name.parse().unwrap())).unwrap();
        assert_eq!((input.values[[0, 0]], input.notes.len()), (expected, 0));
    }
    let opaque = tiff(&[], &[0; 4]);
    assert_refused(input::parse(&opaque, Format::Tiff, Some(Channel::Alpha)), "no alpha");
}

#[test]
fn false_claims_are_refused_before_allocating() {
    for (side, expected) in [(16_000, "claims more pixels"), (60_000, "exceed the limit")] {
        let bytes = png([side.into(); 2], ColorType::Rgb, BitDepth::Eight, &[]);
        assert_refused(input::parse(&bytes, Format::Png, None), expected);
        for compression in [1, 5, 8] {
            let claim = [(WIDTH, &[side][..]), (HEIGHT, &[side]), (COMPRESSION, &[compression])];
            assert_refused(input::parse(&tiff(&claim, &[0; 4]), Format::Tiff, None), expected);
        }
    }
    assert_refused(input::parse(b"\xff\xd8\xff\xe0", Format::Png, None), "not a PNG");
}

#[test]
fn separate_colour_planes_are_read_in_strips_and_in_tiles() {
    let planar = [(PHOTOMETRIC, &[2][..]), (SAMPLES, &[3]), (BITS, &[8; 3]), (PLANAR, &[2])];
    let strips = [(STRIP_OFFSETS, &[8, 12, 16][..]), (STRIP_BYTES, &[4; 3])];
    let bytes = tiff(&[&planar[..], &strips].concat(), &[[0; 4], [51; 4], [255; 4]].concat());
    let green = input::parse(&bytes, Format::Tiff, Some(Channel::Green)).unwrap();
    assert_eq!(green.values.as_slice().unwrap(), [0.2; 4]);

    let tile_size = [(322, &[16][..]), (323, &[16])];
    let tiles = [(324, &[8; 3][..]), (325, &[256; 3]), (STRIP_OFFSETS, &[]), (STRIP_BYTES, &[])];
    let tile: Vec<u8> = (0..=255).collect();
    let bytes = tiff(&[&planar[..], &tile_size, &tiles].concat(), &tile);
    let blue = input::parse(&bytes, Format::Tiff, Some(Channel::Blue)).unwrap();
    assert_eq!(blue.values, array![[16.0, 0.0], [17.0, 1.0]].into_dyn() / 255.0);
}

#[test]
fn a_palette_with_part_of_a_colour_is_refused() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
    encoder.set_color(ColorType::Indexed);
    encoder.set_palette(vec![0; 4]);
    encoder.write_header().unwrap().write_image_data(&[0]).unwrap();
    assert_refused(input::parse(&bytes, Format::Png, None), "palette is damaged");
}

fn as_stored(bytes: &[u8], format: Format) -> ndarray::ArrayD<f64> {
    let how = input::how(|how| (how.values, how.axes) = (Some(Scale::Raw), Some(Axes::Array)));
    input::parse_as(bytes, format, &how).unwrap().values
}

#[test]
fn raw_values_and_array_axes_give_the_samples_as_stored() {
    let expected = array![[0.0, 1.0], [2.0, 3.0]].into_dyn();
    let zstd = ruzstd::encoding::compress_to_vec(
        &[0u8, 1, 2, 3][..],
        ruzstd::encoding::CompressionLevel::Fastest,
    );
    for file in [
        tiff(&[], &[0, 1, 2, 3]),
        tiff(&[(BITS, &[12])], &[0x00, 0x00, 0x01, 0x00, 0x20, 0x03]),
        tiff(&[(COMPRESSION, &[50000])], &zstd),
        tiff(&[(FILL_ORDER, &[2])], &[0u8, 1, 2, 3].map(u8::reverse_bits)),
        tiff(&[(PHOTOMETRIC, &[0])], &[0, 1, 2, 3]),
    ] {
        assert_eq!(as_stored(&file, Format::Tiff), expected);
    }
    let indexed = png([2, 2], ColorType::Indexed, BitDepth::Eight, &[0, 1, 2, 3]);
    assert_eq!(as_stored(&indexed, Format::Png), expected);
}

#[test]
fn surprising_defaults_name_the_key_to_use() {
    let labels =
        tiff(&[(BITS, &[32]), (SAMPLE_FORMAT, &[2])], &[0, 1, 2, 1].map(i32::to_le_bytes).concat());
    let white_is_zero = tiff(&[(BITS, &[1]), (PHOTOMETRIC, &[0])], &[0x80, 0x40]);
    for (file, cause) in [(labels, "labels or heights"), (white_is_zero, "white-is-zero")] {
        let notes = input::parse(&file, Format::Tiff, None).unwrap().notes;
        assert!(notes[0].contains(cause) && notes[0].contains("values = \"raw\""), "{notes:?}");
    }
}

#[test]
fn the_frames_of_an_animation_are_slices() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 2, 2);
    encoder.set_animated(3, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    (0..3).for_each(|frame| writer.write_image_data(&[0, 1, 2, 3].map(|v| v + 4 * frame)).unwrap());
    writer.finish().unwrap();
    assert_eq!(as_stored(&bytes, Format::Png), crate::counting(&[3, 2, 2]));
}

#[test]
fn a_folder_is_stacked_in_the_order_of_its_numbers() {
    let folder = tempfile::tempdir().unwrap();
    for (name, first) in [("s10.png", 8), ("s9.png", 4), ("s8.png", 0)] {
        let samples = [0, 1, 2, 3].map(|v| v + first);
        let file = png([2, 2], ColorType::Grayscale, BitDepth::Eight, &samples);
        std::fs::write(folder.path().join(name), file).unwrap();
    }
    let how = input::how(|how| (how.values, how.axes) = (Some(Scale::Raw), Some(Axes::Array)));
    assert_eq!(input::read_as(folder.path(), &how).unwrap().values, crate::counting(&[3, 2, 2]));
}
