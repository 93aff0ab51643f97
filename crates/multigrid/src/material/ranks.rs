//! Joins the coarse nodes that the ranks have made from their slabs. Every rank keeps all of them.

use super::parallel::Values;
use super::prolongation::Parents;
use super::source::Source;
use super::split::{Functions, Member};
use rmtr_grid::internal::Link;
use rmtr_stencil::internal::PlaneRows;

fn link_of<'a>(source: Source<'a>) -> Option<&'a dyn Link> {
    let Source::Grid(hessian) = source else { return None };
    hessian.level().link().map(|link| &**link)
}

/// The numbers of the coarse nodes, in the order of the ranks and then of the planes.
pub(super) struct Numbering {
    /// The first of each of this rank's coarse planes.
    pub(super) planes: Vec<usize>,
    pub(super) total: usize,
}

pub(super) fn number(source: Source, functions: &[Functions]) -> Numbering {
    let mine: usize = functions.iter().map(|plane| plane.cells.len()).sum();
    let (counts, rank) =
        link_of(source).map_or((vec![mine as f64], 0), |l| (l.gather(&[mine as f64]), l.rank()));
    let mut next = counts[..rank].iter().sum::<f64>() as usize;
    let first = |plane: &Functions| {
        next += plane.cells.len();
        next - plane.cells.len()
    };
    Numbering {
        planes: functions.iter().map(first).collect(),
        total: counts.iter().sum::<f64>() as usize,
    }
}

/// The parents of the neighbouring ranks' nearest planes.
pub(super) fn parents_beside(source: Source, own: &[Parents]) -> Vec<(usize, Parents)> {
    let (Some(link), Source::Grid(hessian)) = (link_of(source), source) else { return Vec::new() };
    let (level, rank, ranks) = (hessian.level(), link.rank(), link.ranks());
    let planes =
        [level.owned().start as isize - 1, level.owned().end as isize].map(|at| level.wrap(0, at));
    let neighbours = [(rank + ranks - 1) % ranks, (rank + 1) % ranks];
    let exchange = |side: usize| {
        let mine = write_parents(&own[if side == 0 { own.len() - 1 } else { 0 }]);
        let (to, from) = (
            planes[1 - side].map(|_| neighbours[1 - side]),
            planes[side].map(|_| neighbours[side]),
        );
        let mut len = [0.0];
        link.shift(to.zip(Some(&[mine.len() as f64][..])), from.zip(Some(&mut len[..])));
        let mut theirs = vec![0.0; len[0] as usize];
        link.shift(to.zip(Some(&mine[..])), from.zip(Some(&mut theirs[..])));
        planes[side].map(|plane| (plane, read_parents(&theirs)))
    };
    [exchange(0), exchange(1)].into_iter().flatten().collect()
}

fn write_parents(parents: &Parents) -> Vec<f64> {
    let mut message = Vec::new();
    for node in 0..parents.len() {
        parents.each(node, |parent, weight| message.extend([parent as f64, weight]));
        message.extend([0.0; 2]);
    }
    message
}

fn read_parents(message: &[f64]) -> Parents {
    let (mut starts, mut parents) = (vec![0], Vec::new());
    for &[node, weight] in message.as_chunks().0 {
        match weight {
            0.0 => starts.push(parents.len() as u32),
            _ => parents.push(Member { node: node as u32, weight: weight as f32 }),
        }
    }
    Parents::Many(starts, parents)
}

/// All `count` coarse planes, from each rank's own.
pub(super) fn join(
    source: Source,
    (first, mine): (usize, Vec<PlaneRows>),
    count: usize,
) -> Vec<PlaneRows> {
    let Some(link) = link_of(source) else { return mine };
    let mut message = Vec::new();
    (first..).zip(mine).for_each(|(plane, rows)| write_rows(plane, &rows, &mut message));
    let lens = link.gather(&[message.len() as f64]);
    let longest = lens.iter().fold(0.0, |a: f64, &b| a.max(b)) as usize;
    message.resize(longest, 0.0);
    let mut planes = vec![PlaneRows { starts: vec![0], ..PlaneRows::default() }; count];
    for (message, &len) in link.gather(&message).chunks(longest.max(1)).zip(&lens) {
        let mut rest = &message[..len as usize];
        while !rest.is_empty() {
            append_rows(&mut rest, &mut planes);
        }
    }
    let mut next = 0;
    for plane in &mut planes {
        (plane.first, next) = (next, next + plane.cells.len() as u32);
    }
    planes
}

fn write_rows(plane: usize, rows: &PlaneRows, message: &mut Vec<f64>) {
    message.push(plane as f64);
    for run in [rows.cells.as_flattened(), &rows.starts[1..], &rows.columns] {
        message.push(run.len() as f64);
        message.extend(run.iter().map(|&value| f64::from(value)));
    }
    for run in [&rows.links, &rows.ground, &rows.diagonal, &rows.magnitudes] {
        message.push(run.len() as f64);
        message.extend(run);
    }
}

fn append_rows(message: &mut &[f64], planes: &mut [PlaneRows]) {
    let rows = &mut planes[*message.split_off_first().expect("a plane") as usize];
    let [cells, ends, columns, links, ground, diagonal, magnitudes] = [(); 7].map(|()| {
        let len = *message.split_off_first().expect("a length") as usize;
        message.split_off(..len).expect("a whole run")
    });
    rows.cells.extend(cells.as_chunks::<2>().0.iter().map(|cell| cell.map(|at| at as u32)));
    rows.starts.extend(ends.iter().map(|&end| end as u32 + rows.columns.len() as u32));
    rows.columns.extend(columns.iter().map(|&column| column as u32));
    rows.links.extend(links);
    rows.ground.extend(ground);
    rows.diagonal.extend(diagonal);
    rows.magnitudes.extend(magnitudes);
}

/// Adds up the ranks' shares of a restriction.
pub(super) fn sum(link: &dyn Link, values: &Values) {
    let mut sums = Vec::from_iter((0..values.len()).map(|at| values.get(at)));
    link.sum(&mut sums);
    values.fill(|at| sums[at]);
}
