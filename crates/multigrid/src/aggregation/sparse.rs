//! The matrix of a level of aggregates.

/// Calls its argument with each row, the diagonal first.
pub(super) type EachRow<'a> = &'a dyn Fn(&mut dyn FnMut(&[(usize, f64)]));

/// The aggregate of a value that is in none.
pub(super) const NONE: u32 = u32::MAX;

/// Symmetric, by rows, with the diagonal apart.
pub(super) struct Sparse {
    pub(super) diagonal: Vec<f64>,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Sparse {
    /// `PᵀHP`, where `P` copies the value of each aggregate to its members.
    pub(super) fn galerkin(each_row: EachRow, aggregates: &[u32], count: usize) -> Self {
        let mut diagonal = vec![0.0; count];
        // A row is open only while its members pass by, so few are open at once.
        let mut waiting = vec![0_u8; count];
        aggregates.iter().filter(|&&a| a != NONE).for_each(|&a| waiting[a as usize] += 1);
        let mut open = std::collections::VecDeque::<Vec<(u32, f64)>>::new();
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut spare = Vec::new();
        each_row(&mut |row| {
            let own = aggregates[row[0].0];
            if own == NONE {
                return;
            }
            let place = own as usize + 1 - starts.len();
            while open.len() <= place {
                open.push_back(spare.pop().unwrap_or_default());
            }
            for (other, value) in row.iter().map(|&(column, value)| (aggregates[column], value)) {
                match open[place].iter_mut().find(|entry| entry.0 == other) {
                    Some(entry) => entry.1 += value,
                    None if other == own => diagonal[own as usize] += value,
                    None if other == NONE => {}
                    None => open[place].push((other, value)),
                }
            }
            waiting[own as usize] -= 1;
            while waiting.get(starts.len() - 1) == Some(&0) {
                let mut done = open.pop_front().unwrap_or_default();
                columns.extend(done.iter().map(|entry| entry.0));
                values.extend(done.drain(..).map(|entry| entry.1));
                starts.push(columns.len());
                spare.push(done);
            }
        });
        Self { diagonal, starts, columns, values }
    }

    pub(super) fn len(&self) -> usize {
        self.diagonal.len()
    }

    pub(super) fn off_diagonal(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[row]..self.starts[row + 1];
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&c, &v)| (c as usize, v))
    }

    pub(super) fn each_row(&self, visit: rmtr_stencil::internal::RowVisitor) {
        let mut entries = Vec::new();
        for row in 0..self.len() {
            entries.clear();
            entries.push((row, self.diagonal[row]));
            entries.extend(self.off_diagonal(row));
            visit(&entries);
        }
    }

    /// One row of `Hs`.
    #[inline]
    pub(super) fn apply(&self, row: usize, step: &[f64]) -> f64 {
        self.off_diagonal(row).fold(self.diagonal[row] * step[row], |sum, (c, v)| sum + v * step[c])
    }

    /// Gauss-Seidel on `⟨g, s⟩ + ½⟨s, Hs⟩`, over the rows that have positive curvature.
    pub(super) fn sweep(
        &self,
        rows: impl Iterator<Item = usize>,
        gradient: &[f64],
        step: &mut [f64],
    ) {
        for row in rows.filter(|&row| self.diagonal[row] > 0.0) {
            step[row] -= (gradient[row] + self.apply(row, step)) * self.diagonal[row].recip();
        }
    }
}
