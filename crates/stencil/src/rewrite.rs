//! Terms made from other terms.

use crate::scope::Scope;
use crate::site::{Probe, Site, Symbol};
use crate::{Region, Term};
use rmtr_formula::{Expr, Formula, Graph};
use rmtr_grid::Axis;

#[doc(hidden)]
impl Term {
    /// The density at another site, with some of its symbols replaced.
    pub(crate) fn restate<'g>(
        &self,
        site: &Site<'g>,
        mut replace: impl FnMut(&Symbol) -> Option<Expr<'g>>,
    ) -> Expr<'g> {
        self.formula.substitute(site.graph(), |variable| {
            let symbol = &self.symbols[variable];
            replace(symbol).unwrap_or_else(|| site.variable(symbol.clone()))
        })
    }

    /// The names of the fields and data that it mentions.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.symbols.iter().filter_map(|symbol| match symbol {
            Symbol::Probe(name, _) => name.as_deref(),
            _ => None,
        })
    }

    /// Whether it compares values along an axis.
    pub fn looks_along(&self, axis: Axis) -> bool {
        self.probes().any(|probe| match probe {
            Probe::Value => false,
            Probe::Slope(along) => *along == axis,
            Probe::Along | Probe::First | Probe::Second => {
                [Region::Edges, Region::EdgesAlong(axis)].contains(&self.region)
            }
            Probe::Laplacian | Probe::Operator(_) => true,
        })
    }

    /// The same, with the first field called by its name.
    pub fn naming_first(&self, field: &str) -> Self {
        let name = |symbol: &Symbol| match symbol {
            Symbol::Probe(None, probe) => Symbol::Probe(Some(field.to_owned()), probe.clone()),
            other => other.clone(),
        };
        Self::new(self.region, |site| self.restate(site, |s| Some(site.variable(name(s)))))
    }

    /// The density times some data, over a region.
    pub fn weighted(&self, region: Region, data: &str) -> Self {
        Self::new(region, |site| {
            let weight = site.data(data);
            weight.select(weight * self.restate(site, |_| None), 0.0)
        })
    }

    /// The rate of change when each field or data moves along the one that `direction` names.
    pub fn directional(&self, direction: impl Fn(&str) -> Option<String>) -> Self {
        let along =
            |name: &str, probe: &Probe| Some(Symbol::Probe(Some(direction(name)?), probe.clone()));
        self.chain_rule(|site, name, probe| along(name, probe).map(|symbol| site.variable(symbol)))
    }

    /// The derivative in data that is the same everywhere, and is only ever read by its value.
    pub fn derivative(&self, data: &str) -> Self {
        self.chain_rule(|_, name, _| (name == data).then(|| 1.0.into()))
    }

    fn chain_rule(
        &self,
        rate: impl for<'g> Fn(&Site<'g>, &str, &Probe) -> Option<Expr<'g>>,
    ) -> Self {
        Self::new(self.region, |site| {
            let density = self.restate(site, |_| None);
            let parts = self.symbols.iter().filter_map(|symbol| {
                let Symbol::Probe(Some(name), probe) = symbol else { return None };
                let rate = rate(site, name, probe)?;
                let slope = density.derivative(site.variable(symbol.clone()).as_variable()?);
                // Where nothing moves, the slope need not be finite.
                Some(rate.select(rate * slope, 0.0))
            });
            parts.fold(Expr::from(0.0), |sum, part| sum + part)
        })
    }

    /// The same, but where a factor of the chosen data is zero, its product is zero even if the
    /// other factors are not finite.
    pub(crate) fn gated(&self, is_gate: impl Fn(&str) -> bool) -> Self {
        let is_known = |&variable: &usize| match &self.symbols[variable] {
            Symbol::Probe(Some(name), _) => is_gate(name),
            _ => false,
        };
        let (known, graph) =
            (Vec::from_iter((0..self.symbols.len()).filter(is_known)), Graph::new());
        let density = self.formula.substitute(&graph, |variable| graph.variable(variable));
        Self { formula: Formula::from(density.gated(&known)), ..self.clone() }
    }
}

impl Scope {
    /// A term in which a factor of data that is zero silences the others, even NaN. It holds for
    /// derivatives in all but that data, so data that is `exempt` silences nothing.
    pub fn gated(&self, term: &Term, exempt: impl Fn(&str) -> bool) -> Term {
        term.gated(|name| self.datum(name).is_some() && !exempt(name))
    }
}
