//! How the work on a grid ended.

use crate::Status;

/// A status, with what is known about it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Termination {
    pub(crate) status: Status,
    /// What happened and what may help. The run fills in a general one where there is none.
    pub(crate) reason: Option<String>,
    /// The distance to the minimiser in the max norm, as a share of the answer's range.
    pub(crate) error_estimate: Option<f64>,
    /// A node in the level's own indices, and a field, that move as the energy falls without end.
    pub(crate) falling_at: Option<([usize; 3], usize)>,
}

impl From<Status> for Termination {
    fn from(status: Status) -> Self {
        Self { status, reason: None, error_estimate: None, falling_at: None }
    }
}

impl Termination {
    pub(crate) fn because(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }

    pub(crate) fn with_estimate(self, error_estimate: Option<f64>) -> Self {
        Self { error_estimate, ..self }
    }
}
