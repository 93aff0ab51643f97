//! Stacks of pictures as each of several ranks reads them.

use std::fs;
use std::path::Path;

use ndarray::{Array3, ArrayD, Axis, s};
use rmtr::{Options, Problem};
use rmtr_files::internal::arrays::Arrays;
use rmtr_files::internal::input::{Input, SlabReader, Slabs, open_by_slabs};
use rmtr_files::{Axes, Reading, Scale};
use tempfile::TempDir;

use crate::assert_refused;
use crate::input::{self, how};
use crate::tiff_file::*;

const PAGES: usize = 23;
const ROWS: usize = 5;
const COLUMNS: usize = 26;
const SIZE: Tags = &[(WIDTH, &[COLUMNS as u16]), (HEIGHT, &[ROWS as u16])];
const RANKS: usize = 3;

/// By page, row and column. The middle page is blank, so it tells nothing about the labels.
fn labels() -> Array3<u8> {
    Array3::from_shape_fn((PAGES, ROWS, COLUMNS), |(page, row, column)| {
        if page == PAGES / 2 { 0 } else { ((page + 7 * row + 3 * column) % 29) as u8 }
    })
}

fn label_pages() -> Vec<Vec<u8>> {
    labels().outer_iter().map(|page| page.iter().copied().collect()).collect()
}

fn expected(axes: Axes) -> ArrayD<f64> {
    let stored = labels().mapv(f64::from);
    match axes {
        Axes::Array => stored.into_dyn(),
        Axes::Picture => stored.slice_move(s![.., ..;-1, ..]).reversed_axes().into_dyn(),
    }
}

fn open(path: &Path, how: &Reading, rank: usize) -> Input<SlabReader> {
    match open_by_slabs(path, how, rank, RANKS).unwrap() {
        Slabs::Separate(input) => input,
        Slabs::Whole(reason) => panic!("it is read whole: {reason:?}"),
    }
}

/// Every rank finds the values, notes and fingerprint of a lone process.
#[track_caller]
fn assert_read_alike(path: &Path, how: &Reading, expected: &ArrayD<f64>) {
    let findings = |rank, ranks| {
        let mut arrays = Arrays::new(rank, ranks, true);
        let array = arrays.read_data(path, how).unwrap();
        (arrays.take_notes(), arrays.fingerprint(), format!("{:?}", array.traits))
    };
    assert_eq!(&input::read_as(path, how).unwrap().values, expected);
    for rank in 0..RANKS {
        let (reader, mut values) = (open(path, how, rank).values, vec![0.0; expected.len()]);
        // Backwards, in runs that straddle the planes.
        for (number, run) in values.chunks_mut(173).enumerate().rev() {
            reader.read_run(173 * number, run).unwrap();
        }
        assert_eq!(&ArrayD::from_shape_vec(reader.shape(), values).unwrap(), expected);
        assert_eq!(findings(rank, RANKS), findings(0, 1));
    }
}

#[test]
fn ranks_find_what_one_process_does_in_a_stack_or_a_folder() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("stack.tif");
    fs::write(&file, stack(SIZE, &label_pages())).unwrap();
    for (number, page) in label_pages().iter().enumerate() {
        fs::write(folder.path().join(format!("s{number}.tif")), tiff(SIZE, page)).unwrap();
    }
    for path in [&file, folder.path()] {
        for axes in [None, Some(Axes::Picture), Some(Axes::Array)] {
            for (values, white) in
                [(None, 255.0), (Some(Scale::Unit), 255.0), (Some(Scale::Raw), 1.0)]
            {
                let how = how(|how| (how.axes, how.values) = (axes, values));
                assert_read_alike(path, &how, &(expected(axes.unwrap_or(Axes::Picture)) / white));
            }
        }
        assert!(open(path, &Reading::default(), 0).notes[0].contains("its integers 0 to 28"));
    }
}

#[test]
fn pages_of_several_types_are_read_alike() {
    let (folder, mut pages) = (TempDir::new().unwrap(), label_pages());
    let (path, wide) = (folder.path().join("stack.tif"), [SIZE, &[(BITS, &[16])]].concat());
    // 257 times a sample is the same share of sixteen bits.
    pages[20] = pages[20].iter().flat_map(|&sample| [sample; 2]).collect();
    let tags = |number| if number == 20 { &wide } else { SIZE };
    fs::write(&path, mixed_stack((0..PAGES).map(|n| (tags(n), &pages[n][..])))).unwrap();
    for axes in [Axes::Picture, Axes::Array] {
        assert_read_alike(&path, &how(|how| how.axes = Some(axes)), &(expected(axes) / 255.0));
    }
}

#[test]
fn a_rank_keeps_its_slab_and_not_the_others() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("stack.tif");
    for axes in [Axes::Picture, Axes::Array] {
        let expected = expected(axes) / 255.0;
        let planes = expected.shape()[0];
        for rank in 0..RANKS {
            fs::write(&path, stack(SIZE, &label_pages())).unwrap();
            let reader = open(&path, &how(|how| how.axes = Some(axes)), rank).values;
            // Once the file is emptied, only what is in memory can be read.
            fs::write(&path, "").unwrap();
            let is_kept = |&x: &usize| {
                let mut run = vec![0.0; expected.len() / planes];
                reader.read_run(x * run.len(), &mut run).is_ok()
                    && run.iter().eq(expected.index_axis(Axis(0), x))
            };
            let [start, end] = [rank, rank + 1].map(|rank| rank * planes / RANKS);
            let with_margin = start.saturating_sub(2)..planes.min(end + 2);
            assert_eq!(Vec::from_iter((0..planes).filter(is_kept)), Vec::from_iter(with_margin));
        }
    }
}

#[test]
fn every_rank_refuses_damage_as_one_process_does() {
    let (folder, pages) = (TempDir::new().unwrap(), label_pages());
    let (path, deflated) =
        (folder.path().join("stack.tif"), [SIZE, &[(COMPRESSION, &[8])]].concat());
    let tags = |number| if number == PAGES - 1 { &deflated } else { SIZE };
    let damaged = mixed_stack((0..PAGES).map(|n| (tags(n), &pages[n][..])));
    for (file, cause) in [(damaged, "the TIFF is damaged"), (vec![], "it is empty")] {
        fs::write(&path, file).unwrap();
        for axes in [Axes::Picture, Axes::Array] {
            let how = how(|how| how.axes = Some(axes));
            let read = |rank, ranks| Arrays::new(rank, ranks, false).read_data(&path, &how);
            assert_refused(read(0, 1), cause);
            (0..RANKS).for_each(|rank| assert_eq!(read(rank, RANKS).err(), read(0, 1).err()));
        }
    }
}

#[test]
fn a_start_has_a_page_for_each_field() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("start.tif");
    fs::write(&path, stack(SIZE, &label_pages()[..2])).unwrap();
    let fields = labels().slice_move(s![..2, ..;-1, ..]).permuted_axes([0, 2, 1]).mapv(f64::from);
    let raw = how(|how| how.values = Some(Scale::Raw));
    for rank in 0..RANKS {
        let start = Arrays::new(rank, RANKS, false).read_start(&path, &raw, &["u", "v"]).unwrap();
        let problem = Problem::on(rmtr::Grid::unit([COLUMNS, ROWS]).unwrap())
            .field("u")
            .field("v")
            .formula(rmtr::Region::Nodes, "u^2 + v^2")
            .start_from(start);
        let solution = rmtr::minimize(&problem, &Options::default().max_seconds(0.0)).unwrap();
        assert_eq!(solution.values(), fields.view().into_dyn());
    }
}
