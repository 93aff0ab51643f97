//! A shape on the command line.

/// A count for each axis.
#[derive(Clone)]
pub struct Counts(pub Vec<usize>);

pub fn counts(text: &str) -> Result<Counts, &'static str> {
    let count = |part: &str| part.trim().parse().ok().filter(|&count| count > 0);
    let counts: Option<Vec<usize>> = text.split(['x', 'X', '×']).map(count).collect();
    (counts.filter(|counts| counts.len() <= 3).map(Counts))
        .ok_or("give one to three positive whole numbers joined by `x`, as in 255x255")
}
