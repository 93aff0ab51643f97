//! A rank's rows of a stored level, and how neighbours join theirs once they are few.

use super::border::{ABOVE, BELOW, Border, Chain};
use rmtr_grid::internal::Paired;
use rmtr_stencil::internal::PlaneRows;
use std::sync::Arc;

/// A sweep over fewer entries than this on each rank takes less time than its messages.
const LEAST_SPLIT_ENTRIES: usize = 20_000;

pub(super) struct Share {
    /// The index of the first plane. Neighbours may have nodes on the same planes.
    pub(super) first_plane: usize,
    pub(super) planes: Vec<PlaneRows>,
    /// `None` if it is the whole level.
    pub(super) border: Option<Border>,
}

/// A share as it travels.
struct Part {
    first_plane: usize,
    planes: Vec<PlaneRows>,
    sent: [Vec<u32>; 2],
    copies_below: usize,
    copies_above: usize,
}

impl Share {
    /// The first of the planes that the rank above has copies from. Sweeps come to them last.
    pub(super) fn first_late_plane(&self) -> usize {
        let lowest = self.border.as_ref().and_then(|border| border.sent[ABOVE].iter().min());
        lowest.map_or(self.planes.len(), |&node| self.plane_of(node))
    }

    /// Those of all ranks. Collective.
    pub(super) fn all_nodes(&self) -> usize {
        let mut nodes = [self.planes.iter().map(|plane| plane.cells.len() as f64).sum()];
        self.border.iter().for_each(|border| border.chain.link.sum(&mut nodes));
        nodes[0] as usize
    }

    fn plane_of(&self, node: u32) -> usize {
        self.planes.partition_point(|plane| plane.first <= node) - 1
    }

    /// Whether the shares are too small, or any is so thin that its two borders meet. Collective.
    pub(super) fn is_too_thin(&self) -> bool {
        let Some(Border { chain, sent, .. }) = &self.border else { return false };
        let meet = sent[BELOW]
            .iter()
            .max()
            .is_some_and(|&node| self.plane_of(node) >= self.first_late_plane());
        let entries: usize = self.planes.iter().map(|plane| plane.links.len()).sum();
        let mut totals = [f64::from(meet), entries as f64];
        chain.link.sum(&mut totals);
        totals[0] > 0.0 || totals[1] < (LEAST_SPLIT_ENTRIES * chain.link.ranks()) as f64
    }

    /// The share of a pair of ranks, that pair, and the new numbers of this rank's nodes.
    pub(super) fn joined(self) -> (Self, Arc<Paired>, Vec<u32>) {
        let Chain { link, is_periodic } = self.border.as_ref().expect("other ranks").chain.clone();
        let pair = Paired::new(&link);
        let parts =
            Vec::from_iter(pair.collect(&self.write()).iter().map(|message| Part::read(message)));
        let (last, is_whole) = (parts.len() - 1, rmtr_grid::internal::Link::ranks(&*pair) == 1);
        let range = parts[0].first_plane..parts[last].first_plane + parts[last].planes.len();

        let (mut numbers, mut nodes) = (vec![Vec::new(); parts.len()], 0);
        for index in range.clone() {
            for (part, numbers) in parts.iter().zip(&mut numbers) {
                let count = part.plane(index).map_or(0, |rows| rows.cells.len()) as u32;
                numbers.extend(nodes..nodes + count);
                nodes += count;
            }
        }
        let sent = |member: usize, side: usize| {
            Vec::from_iter(
                parts[member].sent[side].iter().map(|&node| numbers[member][node as usize]),
            )
        };
        let copies = [parts[0].copies_below, parts[last].copies_above];
        let columns = Vec::from_iter((0..parts.len()).map(|member| {
            let copied = |side: usize, first: u32| Vec::from_iter((first..).take(copies[side]));
            let below = match member.checked_sub(1).or((is_whole && is_periodic).then_some(last)) {
                Some(other) => sent(other, ABOVE),
                None => copied(BELOW, nodes),
            };
            let above = match member < last || (is_whole && is_periodic) {
                true => sent((member + 1) % parts.len(), BELOW),
                false => copied(ABOVE, nodes + copies[BELOW] as u32),
            };
            [&numbers[member][..], &below, &above].concat()
        }));

        let mut first = 0;
        let plane = |index| {
            let mut rows = PlaneRows { first, starts: vec![0], ..PlaneRows::default() };
            for (part, columns) in parts.iter().zip(&columns) {
                part.plane(index).into_iter().for_each(|more| append(&mut rows, more, columns));
            }
            first += rows.cells.len() as u32;
            rows
        };
        let (first_plane, planes) = (range.start, range.map(plane).collect());
        let border = (!is_whole).then(|| Border {
            chain: Chain { link: pair.clone(), is_periodic },
            nodes: nodes as usize,
            sent: [sent(0, BELOW), sent(last, ABOVE)],
            copies,
        });
        let own = numbers.swap_remove(pair.member());
        (Self { first_plane, planes, border }, pair, own)
    }

    fn write(self) -> Vec<f64> {
        let Border { sent, copies, .. } = self.border.expect("other ranks");
        let head = [self.first_plane, copies[BELOW], copies[ABOVE]].map(|count| count as u32);
        let mut message = Vec::new();
        [&head[..], &sent[BELOW], &sent[ABOVE]].iter().for_each(|run| write_run(run, &mut message));
        for rows in &self.planes {
            for run in [rows.cells.as_flattened(), &rows.starts, &rows.columns] {
                write_run(run, &mut message);
            }
            for run in [&rows.links, &rows.ground, &rows.diagonal, &rows.magnitudes] {
                write_run(run, &mut message);
            }
        }
        message
    }
}

impl Part {
    fn read(mut message: &[f64]) -> Self {
        let [head, below, above] = [(); 3].map(|()| read_indices(&mut message));
        let mut planes = Vec::new();
        while !message.is_empty() {
            let [cells, starts, columns] = [(); 3].map(|()| read_indices(&mut message));
            let [links, ground, diagonal, magnitudes] =
                [(); 4].map(|()| read_run(&mut message).to_vec());
            let cells = cells.as_chunks().0.to_vec();
            planes.push(PlaneRows {
                first: 0,
                cells,
                starts,
                columns,
                links,
                ground,
                diagonal,
                magnitudes,
            });
        }
        let [first_plane, copies_below, copies_above] = [0, 1, 2].map(|at| head[at] as usize);
        Self { first_plane, planes, sent: [below, above], copies_below, copies_above }
    }

    fn plane(&self, index: usize) -> Option<&PlaneRows> {
        self.planes.get(index.checked_sub(self.first_plane)?)
    }
}

fn append(rows: &mut PlaneRows, more: &PlaneRows, columns: &[u32]) {
    rows.cells.extend(&more.cells);
    rows.starts.extend(more.starts[1..].iter().map(|end| end + rows.columns.len() as u32));
    rows.columns.extend(more.columns.iter().map(|&column| columns[column as usize]));
    rows.links.extend(&more.links);
    rows.ground.extend(&more.ground);
    rows.diagonal.extend(&more.diagonal);
    rows.magnitudes.extend(&more.magnitudes);
}

fn write_run<T: Copy + Into<f64>>(run: &[T], message: &mut Vec<f64>) {
    message.push(run.len() as f64);
    message.extend(run.iter().map(|&value| value.into()));
}

fn read_run<'m>(message: &mut &'m [f64]) -> &'m [f64] {
    let len = *message.split_off_first().expect("a length") as usize;
    message.split_off(..len).expect("a whole run")
}

fn read_indices(message: &mut &[f64]) -> Vec<u32> {
    read_run(message).iter().map(|&index| index as u32).collect()
}
