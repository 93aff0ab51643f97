//! `.vtk`: structured points in VTK's legacy format. The array is SimpleITK's, with x last.

use super::{numbers, shape_from_x, voxel_size};
use crate::fault::{Fault, excerpt};
use crate::input::array::body::Body;
use crate::input::array::layout::Layout;
use crate::input::array::stored::Stored;
use crate::input::array::words::{Words, check_room, miscounted};
use crate::input::contents::Contents;
use crate::input::element::{Dtype, Element};
use crate::input::found::choose_by_name;
use crate::input::limits::{COPY_AGAIN, MAX_PAGES};
use crate::input::metadata::letters_ending_in_x;
use crate::input::voxel_size::as_typed;

const TYPES: [(&str, &str); 14] = [
    ("char", "i1"),
    ("signed_char", "i1"),
    ("unsigned_char", "u1"),
    ("short", "i2"),
    ("unsigned_short", "u2"),
    ("int", "i4"),
    ("vtkidtype", "i4"),
    ("unsigned_int", "u4"),
    ("long", "i8"),
    ("vtktypeint64", "i8"),
    ("unsigned_long", "u8"),
    ("vtktypeuint64", "u8"),
    ("float", "f4"),
    ("double", "f8"),
];

/// An array, as the line above it describes it.
struct Array {
    name: String,
    /// `None` for colours, which are bytes, but run from 0 to 1 in text.
    element: Option<Element>,
    components: usize,
    tuples: u64,
    offset: u64,
    is_on_cells: bool,
}

/// Goes through the file, and notes what it passes.
struct Parser {
    contents: Contents,
    words: Words,
    is_text: bool,
    points: Option<[usize; 3]>,
    spacing: [f64; 3],
    /// Whether the arrays here are on cells, and the length of each.
    section: Option<(bool, u64)>,
    /// Those on points or cells.
    arrays: Vec<Array>,
}

pub(in crate::input::array) fn open(
    contents: Contents,
    wanted: Option<&str>,
) -> Result<Stored, Fault> {
    let mut parser = Parser::start(contents)?;
    while let Some(line) = parser.line()? {
        parser.take(&line)?;
    }
    let Parser { contents, is_text, points, spacing, arrays, .. } = parser;
    let points = points.ok_or_else(|| Fault::new("it has no `DIMENSIONS`", COPY_AGAIN))?;
    let names = Vec::from_iter(arrays.iter().map(|array| array.name.as_str()));
    let array = &arrays[choose_by_name(&names, wanted)?];

    let mut shape = shape_from_x(points, array.is_on_cells);
    shape.reverse();
    let (axes, element) = (shape.len(), array.element.unwrap_or(Element::U8));
    let dtype =
        if is_text { Dtype::native(element) } else { Dtype { element, is_big_endian: true } };
    let layout = Layout::new(shape, dtype)?;
    if layout.sample_count() != array.tuples {
        let (stated, fitting) = (array.tuples, layout.sample_count());
        let cause = format!("its array has {stated} values, but its `DIMENSIONS` give {fitting}");
        return Err(Fault::new(cause, "correct one of them"));
    }
    let layout = Layout { components: array.components, ..layout };
    let (count, offset) = (layout.sample_count(), array.offset);
    let scale = array.element.is_none().then_some(255.0);
    let body = match is_text {
        true => Body::sequential(move || {
            Ok(Words::new(&contents, offset).into_samples(count, element, scale))
        }),
        false => Body::InPlace(contents, offset),
    };
    let mut stored = Stored::new(layout, body);
    stored.metadata.voxel_size = voxel_size(spacing[..axes].iter().rev().copied().map(as_typed));
    stored.metadata.letters = letters_ending_in_x(axes);
    Ok(stored)
}

fn misplaced(line: &str) -> Fault {
    let cause = format!("{} is no line of VTK's structured points", excerpt(line));
    Fault::new(cause, "correct it, or the count of the values before it")
}

fn element(name: &str) -> Result<Option<Element>, Fault> {
    match TYPES.iter().find(|known| known.0.eq_ignore_ascii_case(name)) {
        Some(known) => Ok(Some(Dtype::named(known.1, true).element)),
        None => Err(Fault::new(
            format!("it has an array of the type {}, which is not read", excerpt(name)),
            "save it without that array, or as .vti",
        )),
    }
}

/// VTK writes a byte that would not do in a name as `%20`.
fn unescaped(name: &str) -> String {
    let mut parts = name.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Parser {
    fn start(contents: Contents) -> Result<Self, Fault> {
        let mut words = Words::new(&contents, 0);
        if !words.line()?.is_some_and(|line| line.to_lowercase().contains("vtk datafile")) {
            let cause = "it does not start with `# vtk DataFile`, as a legacy VTK file does";
            return Err(Fault::new(cause, "give it the extension of its format"));
        }
        let _title = words.line()?;
        let (points, section, arrays) = (None, None, Vec::new());
        Ok(Self { contents, words, is_text: true, points, spacing: [1.0; 3], section, arrays })
    }

    /// The next that is neither blank nor a comment.
    fn line(&mut self) -> Result<Option<String>, Fault> {
        loop {
            match self.words.line()? {
                Some(line) if line.is_empty() || line.starts_with('#') => {}
                // What VTK knows about the last array, up to a blank line.
                Some(line) if line == "METADATA" => {
                    while self.words.line()?.is_some_and(|line| !line.is_empty()) {}
                }
                line => return Ok(line),
            }
        }
    }

    fn take(&mut self, line: &str) -> Result<(), Fault> {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let (keyword, rest) = (keyword.to_ascii_uppercase(), rest.trim());
        match keyword.as_str() {
            "ASCII" | "BINARY" if self.arrays.is_empty() => self.is_text = keyword == "ASCII",
            "DATASET" if !rest.eq_ignore_ascii_case("STRUCTURED_POINTS") => {
                let cause = format!("it holds VTK's {}, not structured points", excerpt(rest));
                return Err(Fault::new(cause, "resample it to an image in ParaView"));
            }
            "DATASET" | "ORIGIN" | "DIRECTION" => {}
            "DIMENSIONS" => self.points = Some(numbers(rest).ok_or_else(|| misplaced(line))?),
            "EXTENT" => {
                let ends = numbers::<i32, 6>(rest).ok_or_else(|| misplaced(line))?;
                self.points =
                    Some([0, 2, 4].map(|low| ends[low + 1].abs_diff(ends[low]) as usize + 1));
            }
            "SPACING" | "ASPECT_RATIO" => {
                self.spacing = numbers(rest).ok_or_else(|| misplaced(line))?
            }
            "POINT_DATA" | "CELL_DATA" => {
                let count = rest.parse().map_err(|_| misplaced(line))?;
                self.section = Some((keyword == "CELL_DATA", count));
            }
            _ => return self.take_arrays(&keyword, &Vec::from_iter(rest.split_whitespace()), line),
        }
        Ok(())
    }

    fn take_arrays(&mut self, keyword: &str, words: &[&str], line: &str) -> Result<(), Fault> {
        let count = |word: &str| word.parse::<usize>().map_err(|_| misplaced(line));
        let (name, element, components) = match (keyword, words) {
            ("FIELD", [_, arrays]) => {
                return (0..count(arrays)?).try_for_each(|_| self.take_field());
            }
            ("LOOKUP_TABLE", [_, colours]) => {
                return self.pass(None, (count(colours)? as u64).saturating_mul(4));
            }
            ("SCALARS", [name, kind, rest @ ..]) => {
                self.pass_table_name()?;
                (name, element(kind)?, rest.first().map_or(Ok(1), |word| count(word))?)
            }
            ("COLOR_SCALARS", [name, components]) => (name, None, count(components)?),
            ("TEXTURE_COORDINATES", [name, axes, kind]) => (name, element(kind)?, count(axes)?),
            ("GLOBAL_IDS" | "PEDIGREE_IDS", [name, kind]) => (name, element(kind)?, 1),
            ("VECTORS" | "NORMALS", [name, kind]) => (name, element(kind)?, 3),
            ("TENSORS6", [name, kind]) => (name, element(kind)?, 6),
            ("TENSORS", [name, kind]) => (name, element(kind)?, 9),
            _ => return Err(misplaced(line)),
        };
        let (_, tuples) = self.section.ok_or_else(|| misplaced(line))?;
        self.add(name, element, components, tuples)
    }

    /// The line `LOOKUP_TABLE default`, which some writers leave out.
    fn pass_table_name(&mut self) -> Result<(), Fault> {
        let position = self.words.position()?;
        match self.words.word()?.eq_ignore_ascii_case(b"LOOKUP_TABLE") {
            true => _ = self.words.line()?,
            false => self.words = Words::new(&self.contents, position),
        }
        Ok(())
    }

    fn take_field(&mut self) -> Result<(), Fault> {
        let line = self.line()?.unwrap_or_default();
        let [name, components, tuples, kind] = Vec::from_iter(line.split_whitespace())[..] else {
            return Err(misplaced(&line));
        };
        let sizes = components.parse().ok().zip(tuples.parse().ok());
        let (components, tuples) = sizes.ok_or_else(|| misplaced(&line))?;
        self.add(name, element(kind)?, components, tuples)
    }

    fn add(
        &mut self,
        name: &str,
        element: Option<Element>,
        components: usize,
        tuples: u64,
    ) -> Result<(), Fault> {
        if let Some((is_on_cells, _)) = self.section.filter(|_| components > 0) {
            if self.arrays.len() == MAX_PAGES {
                return Err(Fault::new(
                    format!("it holds more than {MAX_PAGES} arrays"),
                    "save fewer",
                ));
            }
            let (name, offset) = (unescaped(name), self.words.position()?);
            self.arrays.push(Array { name, element, components, tuples, offset, is_on_cells });
        }
        self.pass(element, tuples.saturating_mul(components as u64))
    }

    /// Goes past so many values, which shows that the file holds them.
    fn pass(&mut self, element: Option<Element>, count: u64) -> Result<(), Fault> {
        let position = self.words.position()?;
        let room = self.contents.size() - position;
        if self.is_text {
            check_room(count, room)?;
            for seen in 0..count {
                if self.words.word()?.is_empty() {
                    return Err(miscounted(count, seen));
                }
            }
        } else {
            let size = element.map_or(1, |element| element.size as u64);
            if count > room / size {
                return Err(miscounted(count, room / size));
            }
            self.words = Words::new(&self.contents, position + count * size);
        }
        Ok(())
    }
}
