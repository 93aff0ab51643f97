//! The labels and the paths of a scan that is solved as an energy, which checks neither.

use crate::clusters::{Clusters, Contact};
use crate::labels::{self, MOST_LABELS, is_label};
use crate::mask::Mask;
use crate::sample::dims_of;

/// What has to be joined.
#[derive(Clone, Copy)]
pub enum Path {
    /// The two faces across the first axis, through the voxels' faces.
    Conducting,
    /// Every period along the first axis, in the same way.
    Endless,
    /// The two faces across the last axis, through the voxels' corners too.
    Bearing,
}

/// What one pass over a scan has found.
pub struct Survey {
    /// With their counts. There is one more than 256 if the scan is not segmented.
    labels: Vec<(f64, usize)>,
    /// Whether the live voxels make the path.
    pub has_path: bool,
}

impl Survey {
    /// `read` fills a run of values in C order, from the number that it is given on. The shape has
    /// two or three axes.
    pub fn of(
        shape: &[usize],
        mut read: impl FnMut(usize, &mut [f64]),
        is_live: impl Fn(f64) -> bool,
        path: Path,
    ) -> Self {
        let (dims, mut labels) = (dims_of(shape), Vec::<(f64, usize)>::new());
        let mut values = vec![0.0; dims[2]];
        let live = Mask::from_rows(dims, |row, flags| {
            read(row * dims[2], &mut values);
            flags.iter_mut().zip(&values).for_each(|(flag, &value)| *flag = is_live(value).into());
            for run in values.chunk_by(f64::eq) {
                if labels.len() > MOST_LABELS {
                    break;
                }
                match labels.iter_mut().find(|(label, _)| is_label(run[0], *label, false)) {
                    Some((_, count)) => *count += run.len(),
                    None => labels.push((run[0], run.len())),
                }
            }
        });
        let (contact, along, wraps) = match path {
            Path::Conducting => (Contact::Faces, 0, false),
            Path::Endless => (Contact::Faces, 0, true),
            Path::Bearing => (Contact::Corners, 2, false),
        };
        let joined = Clusters::find(&live, contact, [wraps; 3]).select(|reach| match wraps {
            true => reach.endless[along],
            false => reach.first_face[along] && reach.last_face[along],
        });
        Self { labels, has_path: joined.count() > 0 }
    }

    /// The different values.
    pub fn labels(&self) -> impl Iterator<Item = f64> {
        self.labels.iter().map(|&(label, _)| label)
    }

    /// The labels and their shares, as a clause.
    pub fn describe(&self) -> String {
        match self.labels.len() > MOST_LABELS {
            true => "it has more than 256 different values".to_owned(),
            false => format!("its labels are {}", labels::describe(self.labels.clone())),
        }
    }
}
