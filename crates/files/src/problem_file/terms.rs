//! A table of terms, such as `[energy]`.

use rmtr::{Axis, Face, Region};

use super::item::Item;
use super::quantity::Quantity;
use crate::diagnostic::Diagnostic;

/// The terms in one order, so that the order in the file does not change the rounding.
pub(super) fn read(item: &Item, expected: &str) -> Result<Vec<(Region, Quantity)>, Diagnostic> {
    let regions = [Region::Cells, Region::Nodes, Region::Interior]
        .into_iter()
        .chain(Face::ALL.map(Region::Face))
        .chain([Region::Edges])
        .chain(Axis::ALL.map(Region::EdgesAlong))
        .chain([Region::Points]);
    let keys = Vec::from_iter(regions.clone().map(|region| region.to_string()));
    let table = item.table(expected)?.only(&Vec::from_iter(keys.iter().map(String::as_str)))?;
    (regions.zip(&keys))
        .filter_map(|(region, key)| Some((region, table.get(key)?)))
        .map(|(region, item)| Ok((region, Quantity::read(item)?)))
        .collect()
}
