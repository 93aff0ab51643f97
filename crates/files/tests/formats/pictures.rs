use ndarray::{array, s};
use png::{BitDepth, ColorType, DisposeOp};
use rmtr_files::internal::input::{Channel, Format};

use crate::assert_refused;
use crate::input::{self, as_stored};
use crate::tiff_file::*;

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
            let is_inverted_or_turned = format == Format::Tiff && [5, 9].contains(&number);
            assert!(input.is_picture && input.notes.len() == usize::from(is_inverted_or_turned));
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

    let tile_size = [(TILE_WIDTH, &[16][..]), (TILE_HEIGHT, &[16])];
    let tiles = [
        (TILE_OFFSETS, &[8; 3][..]),
        (TILE_BYTES, &[256; 3]),
        (STRIP_OFFSETS, &[]),
        (STRIP_BYTES, &[]),
    ];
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
    let values = input::read_as(folder.path(), &input::stored()).unwrap().values;
    assert_eq!(values, crate::counting(&[3, 2, 2]));
}

#[test]
fn a_folder_that_is_not_one_scan_is_refused() {
    let (page, wider) = (tiff(&[], &[0; 4]), tiff(&[(WIDTH, &[3])], &[0; 6]));
    for (third, file, expected) in [
        ("s4.tif", &page[..], "a slice is missing between `s2.tif` and `s4.tif`"),
        ("s02.tif", &page, "not of one series"),
        ("s3.tif", &wider, "differ in size"),
        ("s3.tif", &page[..20], "s3.tif: the TIFF is damaged"),
        ("s3.tif", &stack(&[], &[[0; 4]; 2]), "s3.tif: it has several pages"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (name, file) in [("s1.tif", &page[..]), ("s2.tif", &page), (third, file)] {
            std::fs::write(folder.path().join(name), file).unwrap();
        }
        assert_refused(input::read(folder.path(), None), expected);
    }
}

#[test]
fn twelve_bits_are_scaled_by_their_own_range_and_each_row_starts_a_byte() {
    let rows = [[0x00, 0x0f, 0xff, 0x55, 0x50], [0xaa, 0xa3, 0x33, 0x00, 0x10]].concat();
    let file = tiff(&[(BITS, &[12]), (WIDTH, &[3])], &rows);
    let expected = array![[2730.0, 0.0], [819.0, 4095.0], [1.0, 1365.0]].into_dyn() / 4095.0;
    assert_eq!(input::parse(&file, Format::Tiff, None).unwrap().values, expected);
}

#[test]
fn a_mask_may_fill_its_bytes_from_the_low_end() {
    let file = tiff(&[(BITS, &[1]), (FILL_ORDER, &[2])], &[0b01, 0b11]);
    assert_eq!(as_stored(&file, Format::Tiff), array![[1.0, 0.0], [1.0, 1.0]].into_dyn());
}

#[test]
fn every_orientation_shows_as_exif_defines_it() {
    // What a viewer shows of the stored rows 1 2 3 and 4 5 6.
    let shown = [
        array![[1, 2, 3], [4, 5, 6]],
        array![[3, 2, 1], [6, 5, 4]],
        array![[6, 5, 4], [3, 2, 1]],
        array![[4, 5, 6], [1, 2, 3]],
        array![[1, 4], [2, 5], [3, 6]],
        array![[4, 1], [5, 2], [6, 3]],
        array![[6, 3], [5, 2], [4, 1]],
        array![[3, 6], [2, 5], [1, 4]],
    ];
    let samples = [1, 2, 3, 4, 5, 6];
    for (orientation, shown) in (1..).zip(shown) {
        let mut png = Vec::new();
        let mut writer = png::Encoder::new(&mut png, 3, 2).write_header().unwrap();
        writer.write_chunk(png::chunk::eXIf, &exif(orientation)).unwrap();
        writer.write_image_data(&samples).unwrap();
        writer.finish().unwrap();
        let tiff = tiff(&[(WIDTH, &[3]), (ORIENTATION, &[orientation])], &samples);

        let expected = shown.slice(s![..;-1, ..]).t().mapv(f64::from).into_dyn() / 255.0;
        for (format, file) in [(Format::Png, png), (Format::Tiff, tiff)] {
            let input = input::parse(&file, format, None).unwrap();
            assert_eq!(input.values, expected, "{format:?} {orientation}");
            let is_noted = input.notes.iter().any(|note| note.contains("orientation tag"));
            assert_eq!(is_noted, orientation > 1);
            assert_eq!(as_stored(&file, format), crate::counting(&[2, 3]) + 1.0);
        }
    }
}

#[test]
fn a_partial_frame_is_drawn_on_what_the_last_one_left() {
    for (disposal, left_behind) in
        [(DisposeOp::None, 7.0), (DisposeOp::Background, 0.0), (DisposeOp::Previous, 2.0)]
    {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, 2, 1);
        encoder.set_animated(3, 0).unwrap();
        let mut writer = encoder.write_header().unwrap();
        writer.write_image_data(&[1, 2]).unwrap();
        writer.set_frame_dimension(1, 1).unwrap();
        writer.set_dispose_op(disposal).unwrap();
        for (left, sample) in [(1, 7), (0, 9)] {
            writer.set_frame_position(left, 0).unwrap();
            writer.write_image_data(&[sample]).unwrap();
        }
        writer.finish().unwrap();
        let expected = array![[[1.0, 2.0]], [[1.0, 7.0]], [[9.0, left_behind]]].into_dyn();
        assert_eq!(as_stored(&bytes, Format::Png), expected, "{disposal:?}");
    }
}

#[test]
fn samples_of_24_bits_start_with_their_high_byte() {
    let file = tiff(&[(BITS, &[24]), (WIDTH, &[1]), (HEIGHT, &[1])], &[0x24, 0x50, 0xe1]);
    assert_eq!(as_stored(&file, Format::Tiff), array![[2380001.0]].into_dyn());
}

#[test]
fn a_predictor_counts_only_where_its_writer_applied_it() {
    let tifffile = ascii("tifffile.py");
    for (compression, software, data) in [
        (1, &[][..], vec![0, 1, 2, 3]),
        (32773, &[], vec![3, 0, 1, 2, 3]),
        (32773, &tifffile, vec![3, 0, 1, 2, 1]),
        (8, &[], input::zlib(&[0, 1, 2, 1])),
    ] {
        let tags = [(PREDICTOR, &[2][..]), (COMPRESSION, &[compression]), (SOFTWARE, software)];
        // Only the first page names the software.
        let file = mixed_stack([(&tags[..], &data[..]), (&tags[..2], &data)]);
        assert_eq!(as_stored(&file, Format::Tiff), crate::counting(&[2, 2, 2]) % 4.0);
    }
}

#[test]
fn a_white_is_zero_mask_is_inverted_with_a_note_and_is_kept_in_a_scan() {
    let file = tiff(&[(PHOTOMETRIC, &[0])], &[0, 255, 255, 255]);
    let input = input::parse(&file, Format::Tiff, None).unwrap();
    assert!(input.values.sum() == 1.0 && input.notes[0].contains("white-is-zero"));
    assert_eq!(input::scan(&file, Format::Tiff).unwrap().values.sum(), 765.0);
}

#[test]
fn directories_in_a_circle_are_refused() {
    let mut file = tiff(&[], &[0; 4]);
    let link = file.len() - 4;
    file.copy_within(4..8, link);
    assert_refused(input::parse(&file, Format::Tiff, None), "directories overlap");
}
