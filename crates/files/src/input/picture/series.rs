//! Which files of a folder are the slices of one scan, and in which order.

use std::collections::BTreeMap;

use crate::fault::{Fault, excerpt};

/// A series with less than one part in so many of the longest one's files is a set of previews.
const PREVIEW_RATIO: usize = 10;
const KEEP_ONE: &str = "keep only the slices of one scan in the folder";

fn is_digit(letter: char) -> bool {
    letter.is_ascii_digit()
}

fn numbers(name: &str) -> impl Iterator<Item = &str> {
    name.split(|letter| !is_digit(letter)).filter(|run| !run.is_empty())
}

/// The name with a `0` for each run of digits.
fn pattern(name: &str) -> String {
    let mut letters = Vec::from_iter(name.to_lowercase().chars());
    letters.dedup_by(|next, last| is_digit(*next) && is_digit(*last));
    letters.into_iter().map(|letter| if is_digit(letter) { '0' } else { letter }).collect()
}

/// The names that have digits, grouped by all but those. The longest series comes first.
pub(super) fn group<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Vec<&'a str>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for name in names.filter(|name| name.contains(is_digit)) {
        groups.entry(pattern(name)).or_default().push(name);
    }
    let mut groups = Vec::from_iter(groups.into_values());
    groups.sort_by_key(|names| std::cmp::Reverse(names.len()));
    groups
}

fn strangers(first: &str, second: &str, reason: &str) -> Fault {
    let cause = format!("{} and {} are not of one series{reason}", excerpt(first), excerpt(second));
    Fault::new(cause, KEEP_ONE)
}

/// The first of the `groups`, in the order of the number that varies in it.
pub(super) fn choose<'a>(groups: &[Vec<&'a str>]) -> Result<Vec<&'a str>, Fault> {
    let Some(names) = groups.first() else {
        let cure = "name a file, or a folder of .tif, .png, .bmp or .jpg slices such as s_001.tif";
        return Err(Fault::new("it is a directory without numbered pictures", cure));
    };
    if let Some(rival) = groups.get(1)
        && (names.len() == 1 || rival.len() > 1 && rival.len() * PREVIEW_RATIO >= names.len())
    {
        return Err(strangers(names[0], rival[0], ""));
    }
    let place = varying_place(names)?;
    let index = |name| numbers(name).nth(place).and_then(|run| run.parse().ok());
    let mut slices = Vec::from_iter(names.iter().map(|&name| (index(name).unwrap_or(0), name)));
    slices.sort_unstable();
    check_steps(&slices)?;
    Ok(slices.into_iter().map(|slice| slice.1).collect())
}

/// Which run of digits differs from name to name.
fn varying_place(names: &[&str]) -> Result<usize, Fault> {
    let mut varying = None;
    for name in names {
        let pairs = numbers(names[0]).zip(numbers(name)).enumerate();
        for (place, _) in pairs.filter(|(_, (first, own))| first != own) {
            let (known, witness) = *varying.get_or_insert((place, name));
            if known != place {
                let other = if witness == name { names[0] } else { witness };
                return Err(strangers(other, name, ", since two numbers vary in the names"));
            }
        }
    }
    Ok(varying.map_or(0, |(place, _)| place))
}

fn check_steps(slices: &[(u128, &str)]) -> Result<(), Fault> {
    let pairs = || slices.iter().zip(&slices[1..]);
    if let Some((a, b)) = pairs().find(|(a, b)| a.0 == b.0) {
        return Err(strangers(a.1, b.1, ", since they have the same number"));
    }
    let step = pairs().map(|(a, b)| b.0 - a.0).min();
    match pairs().find(|(a, b)| Some(b.0 - a.0) != step) {
        Some((a, b)) => Err(Fault::new(
            format!("a slice is missing between {} and {}", excerpt(a.1), excerpt(b.1)),
            "add it, or number the slices evenly",
        )),
        None => Ok(()),
    }
}
