//! `[grid]`.

use rmtr::{Axis, Grid, GridError};

use super::item::Item;
use super::quantity::{Parameters, Quantity};
use crate::arrays::Array;
use crate::diagnostic::Diagnostic;
use crate::shape;
use crate::source::Place;

#[derive(Default)]
pub(super) struct GridTable {
    nodes: Option<Nodes>,
    extent: Option<(Extent, Place)>,
    periodic: Vec<(Axis, Place)>,
}

struct Nodes {
    counts: Vec<Quantity>,
    place: Place,
    /// Whether the shape of a data file goes before it.
    is_default: bool,
}

enum Extent {
    Domain(Vec<[Quantity; 2]>),
    Spacings(Vec<Quantity>),
    Spacing(Quantity),
}

impl GridTable {
    pub fn read(item: &Item) -> Result<Self, Diagnostic> {
        let keys = ["nodes", "default_nodes", "domain", "spacing", "periodic"];
        let table = item.table("a table that starts with [grid]")?.only(&keys)?;
        let either = |first, second| match (table.get(first), table.get(second)) {
            (Some(_), Some(item)) => {
                let message = format!("`{first}` and `{second}` exclude each other");
                Err(Diagnostic::new(message).at(&item.key).help("keep one of them"))
            }
            (first, second) => Ok(first.or(second)),
        };
        let axes = |item: &Item| item.list("a list of axes, as in [\"x\"]", read_axis);
        Ok(Self {
            nodes: either("nodes", "default_nodes")?.map(Nodes::read).transpose()?,
            extent: either("domain", "spacing")?.map(read_extent).transpose()?,
            periodic: table.read("periodic", axes)?.unwrap_or_default(),
        })
    }

    pub fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        let extent = self.extent.iter().flat_map(|(extent, _)| match extent {
            Extent::Domain(ends) => ends.as_flattened(),
            Extent::Spacings(spacings) => spacings,
            Extent::Spacing(spacing) => std::slice::from_ref(spacing),
        });
        self.nodes.iter().flat_map(|nodes| &nodes.counts).chain(extent)
    }

    /// The grid that `--nodes`, the table and the data files agree on.
    pub fn build(
        &self,
        file: &str,
        overridden: Option<&[usize]>,
        arrays: &[&Array],
        parameters: &Parameters,
    ) -> Result<Grid, Diagnostic> {
        let mut grid = self.unit_grid(file, overridden, arrays, parameters)?;
        let constants = |all: &[Quantity]| -> Result<Vec<f64>, Diagnostic> {
            all.iter().map(|quantity| quantity.constant(parameters)).collect()
        };
        // Before the extent, whose spacing depends on it.
        for (axis, place) in &self.periodic {
            grid = grid.with_periodic(*axis).map_err(|error| refusal(&error).at(place))?;
        }
        let Some((extent, place)) = &self.extent else { return Ok(grid) };
        let stretched = match extent {
            Extent::Domain(ends) => {
                grid.with_domain(constants(ends.as_flattened())?.as_chunks::<2>().0)
            }
            Extent::Spacings(spacings) => grid.with_spacing(constants(spacings)?),
            Extent::Spacing(spacing) => {
                let spacings = vec![spacing.constant(parameters)?; grid.dimension()];
                grid.with_spacing(spacings)
            }
        };
        stretched.map_err(|error| refusal(&error).at(place))
    }

    fn unit_grid(
        &self,
        file: &str,
        overridden: Option<&[usize]>,
        arrays: &[&Array],
        parameters: &Parameters,
    ) -> Result<Grid, Diagnostic> {
        let stated = self.nodes.as_ref().filter(|nodes| !nodes.is_default || arrays.is_empty());
        match (overridden, stated, arrays.first()) {
            (Some(nodes), ..) => {
                require_shape(arrays, nodes, "--nodes gives")
                    .map_err(|error| error.help("leave out --nodes to take the file's shape"))?;
                Grid::unit(nodes).map_err(|error| Diagnostic::new(format!("--nodes: {error}")))
            }
            (None, Some(stated), _) => {
                let nodes = stated.evaluate(parameters)?;
                let cure = "give one value for every node, boundary included, \
                            or write `default_nodes` to let a file's shape win";
                require_shape(arrays, &nodes, "the grid has")
                    .map_err(|error| error.at(&stated.place).help(cure))?;
                Grid::unit(nodes).map_err(|error| refusal(&error).at(&stated.place))
            }
            (None, None, Some(Array { path, shape, .. })) => {
                require_shape(arrays, shape, &format!("{} has", path.display()))
                    .map_err(|error| error.help("all data files need the same shape"))?;
                Grid::unit(shape).map_err(|e| Diagnostic::new(format!("{}: {e}", path.display())))
            }
            (None, None, None) => Err(Diagnostic::new(format!("{file}: the grid has no size"))
                .help("add `nodes = [65, 65]` under [grid], or give --nodes or a data file")),
        }
    }
}

impl Nodes {
    fn read(item: &Item) -> Result<Self, Diagnostic> {
        let counts = item.list("a list with one count an axis, as in [65, 33]", Quantity::read)?;
        Ok(Self { counts, place: item.place.clone(), is_default: item.name == "default_nodes" })
    }

    fn evaluate(&self, parameters: &Parameters) -> Result<Vec<usize>, Diagnostic> {
        let whole = |count: &Quantity| match count.constant(parameters)? {
            nodes if nodes >= 0.0 && nodes.fract() == 0.0 => Ok(nodes as usize),
            nodes => Err(Diagnostic::new(format!("an axis cannot have {nodes:?} nodes"))
                .at(&count.place)
                .help("give a whole number, at least 2")),
        };
        self.counts.iter().map(whole).collect()
    }
}

fn read_extent(item: &Item) -> Result<(Extent, Place), Diagnostic> {
    const DOMAIN: &str = "a [low, high] for each axis, as in [[0, 2], [0, 1]]";
    let ends = |axis: &Item| {
        axis.list(DOMAIN, Quantity::read)?.try_into().map_err(|_| {
            Diagnostic::new("an axis has two ends").at(&axis.place).help(format!("give {DOMAIN}"))
        })
    };
    let extent = match item.name {
        "domain" => Extent::Domain(item.list(DOMAIN, ends)?),
        _ if item.value.is_array() => Extent::Spacings(item.list("a list", Quantity::read)?),
        _ => Extent::Spacing(Quantity::read(item)?),
    };
    Ok((extent, item.place.clone()))
}

fn read_axis(item: &Item) -> Result<(Axis, Place), Diagnostic> {
    let name = item.text("\"x\", \"y\" or \"z\"")?;
    match Axis::ALL.into_iter().find(|axis| axis.to_string() == name) {
        Some(axis) => Ok((axis, item.place.clone())),
        None => Err(Diagnostic::unknown("axis", name, ["x", "y", "z"]).at(&item.place)),
    }
}

fn require_shape(arrays: &[&Array], nodes: &[usize], authority: &str) -> Result<(), Diagnostic> {
    let Some(misfit) = arrays.iter().find(|array| array.shape != nodes) else { return Ok(()) };
    let (path, found) = (misfit.path.display(), shape::display(&misfit.shape));
    let message =
        format!("{path}: its shape is {found}, but {authority} {}", shape::display(nodes));
    Err(match misfit.shape.iter().rev().eq(nodes) {
        true => Diagnostic::new(message).note("it may be transposed: the first index runs along x"),
        false => Diagnostic::new(message),
    })
}

fn refusal(error: &GridError) -> Diagnostic {
    Diagnostic::new(error.to_string())
}
