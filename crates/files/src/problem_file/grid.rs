//! `[grid]`.

use rmtr::{Axis, Element, Grid, GridError};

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
    /// `periodic = true`: whatever axes the grid has.
    is_all_periodic: bool,
    is_centred: bool,
    element: Element,
}

/// A data file, and whether it has one value a cell.
type Placed<'a> = (&'a Array, bool);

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
        let keys =
            ["nodes", "default_nodes", "domain", "spacing", "periodic", "centred", "element"];
        let table = item.table("a table that starts with [grid]")?.only(&keys)?;
        let either = |first, second| match (table.get(first), table.get(second)) {
            (Some(_), Some(item)) => {
                let message = format!("`{first}` and `{second}` exclude each other");
                Err(Diagnostic::new(message).at(&item.key).help("keep one of them"))
            }
            (first, second) => Ok(first.or(second)),
        };
        let is_all_periodic = table.get("periodic").and_then(|item| item.value.as_bool());
        let axes = |item: &Item| match is_all_periodic {
            Some(true) => Ok(Vec::from(Axis::ALL.map(|axis| (axis, item.place.clone())))),
            Some(false) => Ok(Vec::new()),
            None => item.list("a list of axes, as in [\"x\"], or `true` for all", read_axis),
        };
        let is_centred = table
            .read("centred", |item| {
                item.value.as_bool().ok_or_else(|| item.mismatch("`true` or `false`"))
            })?
            .unwrap_or(false);
        if let Some(element) = table.get("element").filter(|_| is_centred) {
            let error = Diagnostic::new("a centred grid has no cells, so it has no `element`");
            return Err(error
                .at(&element.key)
                .help("keep `centred` for finite volumes, or `element` for finite elements"));
        }
        Ok(Self {
            is_centred,
            is_all_periodic: is_all_periodic == Some(true),
            element: table.read("element", read_element)?.unwrap_or_default(),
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
        arrays: &[Placed],
        parameters: &Parameters,
    ) -> Result<Grid, Diagnostic> {
        let mut grid =
            self.unit_grid(file, overridden, arrays, parameters)?.with_element(self.element);
        if self.is_centred {
            grid = grid.centred().map_err(|error| refusal(&error))?;
        }
        let constants = |all: &[Quantity]| -> Result<Vec<f64>, Diagnostic> {
            all.iter().map(|quantity| quantity.constant(parameters)).collect()
        };
        // Before the extent, whose spacing depends on it.
        let count = if self.is_all_periodic { grid.dimension() } else { self.periodic.len() };
        for (axis, place) in &self.periodic[..count] {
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
        arrays: &[Placed],
        parameters: &Parameters,
    ) -> Result<Grid, Diagnostic> {
        let stated = self.nodes.as_ref().filter(|nodes| !nodes.is_default || arrays.is_empty());
        match (overridden, stated, arrays.first()) {
            (Some(nodes), ..) => {
                self.require_shape(arrays, nodes, "--nodes gives")
                    .map_err(|error| error.help("leave out --nodes to take the file's shape"))?;
                Grid::unit(nodes).map_err(|error| Diagnostic::new(format!("--nodes: {error}")))
            }
            (None, Some(stated), _) => {
                let nodes = stated.evaluate(parameters)?;
                let cure = "give one value for every node, boundary included, \
                            or write `default_nodes` to let a file's shape win";
                self.require_shape(arrays, &nodes, "the grid has")
                    .map_err(|error| error.at(&stated.place).help(cure))?;
                Grid::unit(nodes).map_err(|error| refusal(&error).at(&stated.place))
            }
            (None, None, Some(first @ (Array { path, .. }, _))) => {
                let shape = &self.nodes_of(first);
                self.require_shape(arrays, shape, &format!("{} gives", path.display()))
                    .map_err(|error| error.help("all data files need the same shape"))?;
                Grid::unit(shape).map_err(|e| Diagnostic::new(format!("{}: {e}", path.display())))
            }
            (None, None, None) => Err(Diagnostic::new(format!("{file}: the grid has no size"))
                .help("add `nodes = [65, 65]` under [grid], or give --nodes or a data file")),
        }
    }
}

impl GridTable {
    /// The nodes of the grid that an array fits.
    fn nodes_of(&self, &(array, is_on_cells): &Placed) -> Vec<usize> {
        let is_periodic = |axis| self.periodic.iter().any(|(known, _)| known.index() == axis);
        let nodes = |(axis, len)| len + usize::from(is_on_cells && !is_periodic(axis));
        array.shape.iter().enumerate().map(nodes).collect()
    }

    fn require_shape(
        &self,
        arrays: &[Placed],
        nodes: &[usize],
        authority: &str,
    ) -> Result<(), Diagnostic> {
        let Some(&(misfit, is_on_cells)) =
            arrays.iter().find(|array| self.nodes_of(array) != nodes)
        else {
            return Ok(());
        };
        let (path, found) = (misfit.path.display(), shape::display(&misfit.shape));
        let error = Diagnostic::new(format!(
            "{path}: its shape is {found}, but {authority} {} nodes",
            shape::display(nodes)
        ));
        let is_reversed = self.nodes_of(&(misfit, is_on_cells)).iter().rev().eq(nodes);
        Err(match is_on_cells {
            _ if is_reversed => error.note(
                "its axes may be in another order: set `axes` to \"picture\" for [row, column] as \
                 `imread` returns it, or to \"array\" if the first index runs along x",
            ),
            true if misfit.shape == nodes => {
                error.note("data with `at = \"cells\"` is one shorter than the nodes on each axis")
            }
            false if !self.is_centred && self.nodes_of(&(misfit, true)) == nodes => {
                error.note("that is one value a cell, which needs `at = \"cells\"`")
            }
            _ => error,
        })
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

fn read_element(item: &Item) -> Result<Element, Diagnostic> {
    match item.text("\"simplex\" or \"multilinear\"")? {
        "simplex" => Ok(Element::Simplex),
        "multilinear" => Ok(Element::Multilinear),
        other => {
            Err(Diagnostic::unknown("element", other, ["simplex", "multilinear"]).at(&item.place))
        }
    }
}

fn refusal(error: &GridError) -> Diagnostic {
    Diagnostic::new(error.to_string())
}
