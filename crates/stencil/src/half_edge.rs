//! Splits a term over edges by axis, and adds the half edges at the held faces of a centred grid.
//!
//! A half edge has one node, so it is a term over a face, with the held value written into it.

use crate::scope::Scope;
use crate::site::{Probe, Site, Symbol};
use crate::{EnergyError, Region, Term};
use rmtr_formula::Expr;
use rmtr_grid::Face;

impl Scope {
    /// Holds a field on a face of a centred grid, at the value of a `nodes` term.
    pub fn hold_rim(&mut self, face: Face, field: usize, value: Term) {
        self.rims.push((face, field, value));
    }

    /// Terms that sum to this one, none of which is over the edges of several axes.
    ///
    /// Half edges are among them, so pieces must not be split again in this scope.
    pub fn pieces(&self, term: &Term) -> Result<Vec<Term>, EnergyError> {
        let axes = match term.region {
            Region::Edges => self.grid.axes().collect(),
            Region::EdgesAlong(axis) if axis.index() < self.grid.dimension() => vec![axis],
            Region::EdgesAlong(axis) => return Err(EnergyError::NoSuchAxis(axis)),
            _ => return Ok(vec![term.clone()]),
        };
        let whole = axes.iter().map(|&a| Term { region: Region::EdgesAlong(a), ..term.clone() });
        let is_held = |face: &Face| self.rims.iter().any(|rim| rim.0 == *face);
        let faces = self.grid.faces().filter(|face| axes.contains(&face.axis())).filter(is_held);
        Ok(whole.chain(faces.map(|face| self.half_edges(term, face))).collect())
    }

    fn half_edges(&self, term: &Term, face: Face) -> Term {
        let (axis, outwards) = (face.axis(), if face.is_max() { 1.0 } else { -1.0 });
        let length = self.grid.spacing(axis) / 2.0;
        let position = self.grid.domain(axis)[usize::from(face.is_max())];
        Term::new(Region::Face(face), |site| {
            let density = term.restate(site, |symbol| match symbol {
                Symbol::Coordinate(along) if *along == axis => {
                    Some((position - outwards * length / 2.0).into())
                }
                Symbol::Probe(name, probe) => {
                    let inner = site.variable(Symbol::Probe(name.clone(), Probe::Value));
                    let outer = self.on_rim(site, face, name.as_deref()).unwrap_or(inner);
                    match probe {
                        Probe::Value => Some((inner + outer) / 2.0),
                        Probe::Along => Some((outer - inner) * (outwards / length)),
                        Probe::First => Some(if face.is_max() { inner } else { outer }),
                        Probe::Second => Some(if face.is_max() { outer } else { inner }),
                        _ => None,
                    }
                }
                _ => None,
            });
            density * length
        })
    }

    /// What a field is held at on a face, if it is.
    fn on_rim<'g>(&self, site: &Site<'g>, face: Face, name: Option<&str>) -> Option<Expr<'g>> {
        let field = self.field_index(name)?;
        let (.., value) = self.rims.iter().find(|rim| (rim.0, rim.1) == (face, field))?;
        let position = self.grid.domain(face.axis())[usize::from(face.is_max())];
        let normal = Symbol::Coordinate(face.axis());
        Some(value.restate(site, |symbol| (*symbol == normal).then(|| position.into())))
    }
}
