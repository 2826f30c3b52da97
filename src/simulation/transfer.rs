//! Interpolates another run's velocity and scalar on this run's nodes.

use std::cell::{Cell, OnceCell};

use itertools::Itertools;

use crate::case::{Case, has_stored_scalar, stored_element, stored_file, stored_source};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Domain, Locator, Mesh, Point};
use crate::output::checkpoint::{Checkpoint, Header};
use crate::space::{Field, Form, Space};
use crate::text;

/// Two polygons for one wall differ by less than this share of a cell.
const OUTSIDE: f64 = 0.2;
/// A larger share of nodes outside the other mesh is worth a warning.
const NOTABLE: f64 = 0.01;

/// A cell of the other run's mesh, and barycentric coordinates in it.
type Place = (usize, [f64; 4]);

pub struct Transfer<'a> {
    space: &'a Space,
    checkpoint: Checkpoint,
    /// Those of the other run.
    domain: Domain,
    element: Element,
    /// `[batch][lane][node]`, for this rank's cells.
    places: Vec<Vec<Vec<Place>>>,
    /// The cells among those, in their order.
    cells: Vec<usize>,
}

/// The same place in another range, by its share of that.
fn rescale(x: f64, [start, end]: [f64; 2], [low, high]: [f64; 2]) -> f64 {
    low + (x - start) / (end - start) * (high - low)
}

/// Where a point of one of the case's cells lies in another box, or in another extrusion of its section.
fn stretch(case: &Case, other: &Domain, cell: usize, mut point: Point) -> Option<Place> {
    if let Some((own, grid)) = case.source.grid().zip(other.grid.as_ref()) {
        (0..own.dim()).for_each(|a| point[a] = rescale(point[a], own.axes[a].range(), grid.axes[a].range()));
        return Some(grid.locate(point));
    }
    let (own, extrusion) =
        case.source.mesh()?.extrusion.as_ref().zip(other.mesh.extrusion.as_ref()).filter(|(a, b)| a.axis == b.axis)?;
    point[own.axis] = rescale(point[own.axis], own.range, extrusion.range);
    Some(extrusion.locate(own.triangle_of(cell), point))
}

/// The mesh of the checkpoint's run, and its element.
fn stored_domain(space: &Space, case: &Case, checkpoint: &Checkpoint) -> Result<(Domain, Element)> {
    let Header { case: stored, stage, fingerprint, .. } = &checkpoint.header;
    let section = case.source.file().filter(|_| case.source.extruded_along().is_some());
    let source = stored_source(stored, stage.is_spin_up, section)?;
    let fits = |domain: &Domain| {
        domain.grid.is_some() == source.as_ref().is_some_and(|source| source.grid().is_some())
            && (domain.grid.is_some() || domain.fingerprint() == *fingerprint)
    };
    let plain = |mesh: Mesh| Domain { mesh: Mesh { extrusion: None, ..mesh }, grid: None, scales: None };
    let extruded = |file: Mesh| {
        let source = stored_source(stored, stage.is_spin_up, Some(&file))?;
        Ok::<_, Error>(plain(source.and_then(|source| source.mesh().cloned()).unwrap_or(file)))
    };
    let domain = match Some(case.domain(source.as_ref().unwrap_or(&case.source))).filter(fits) {
        Some(domain) => Some(domain),
        None => checkpoint
            .mesh(space.comm)?
            .map(extruded)
            .transpose()?
            .or_else(|| stored_file(stored).map(plain).filter(fits)),
    };
    let path = checkpoint.path.display();
    let unknown =
        || Error::input(format!("{path} is of another mesh, and does not hold it; resume that run for one more step"));
    let domain = space.comm.agree(domain.ok_or_else(unknown))?;
    if domain.mesh.dim != space.element.dim {
        let dims = format!("in {} dimensions, and this one has {}", domain.mesh.dim, space.element.dim);
        return Err(Error::input(format!("{path} is of another mesh {dims}")));
    }
    Ok((domain, stored_element(stored, space.element.dim)?))
}

/// Warns of the share of the nodes that the other run's mesh does not reach.
fn report_overlap(space: &Space, checkpoint: &Checkpoint, outside: usize) -> Result<()> {
    let (share, path) =
        (space.comm.sum(outside as f64) / (space.cells * space.element.nodes.len()) as f64, checkpoint.path.display());
    if share == 1.0 {
        return Err(Error::input(format!(
            "{path} is of another mesh, which does not overlap this one; check their units and places"
        )));
    }
    if share > NOTABLE && space.comm.is_root() {
        let percent = 100.0 * share;
        text::warn(format!(
            "{percent:.0}% of the nodes lie outside the mesh of {path}, and take the nearest values in it"
        ));
    }
    Ok(())
}

impl<'a> Transfer<'a> {
    /// Between boxes, and along the axis of two extrusions of one section, the field is stretched to fit. Between any
    /// other meshes it stays where it is.
    pub fn new(space: &'a Space, case: &Case, checkpoint: Checkpoint) -> Result<Self> {
        let (domain, element) = stored_domain(space, case, &checkpoint)?;
        let is_same = checkpoint.header.fingerprint == space.fingerprint;
        let (locator, outside) = (OnceCell::new(), Cell::new(0));
        let search = |point: Point| {
            let found = locator.get_or_init(|| Locator::new(&domain.mesh)).locate(point);
            outside
                .update(|count| count + usize::from(found.distance > OUTSIDE * domain.geometry(found.cell).diameter()));
            (found.cell, found.at)
        };
        let of_cell = |batch: usize, lane: usize| {
            let cell = space.cell_number(batch, lane);
            let place = |&at: &[f64; 4]| {
                let point = space.position(batch, lane, at);
                let stretched = stretch(case, &domain, cell, space.wrapped(point));
                stretched.unwrap_or_else(|| if is_same { (cell, at) } else { search(point) })
            };
            space.element.nodes.iter().map(place).collect()
        };
        let of_batch = |batch: usize| (0..space.batches[batch].real).map(|lane| of_cell(batch, lane)).collect();
        let places: Vec<Vec<Vec<Place>>> = (0..space.batches.len()).map(of_batch).collect();
        let cells: Vec<usize> =
            places.iter().flatten().flatten().map(|place| place.0).sorted_unstable().dedup().collect();
        report_overlap(space, &checkpoint, outside.get())?;
        drop(locator);
        Ok(Self { space, checkpoint, domain, element, places, cells })
    }

    pub fn has_scalar(&self) -> bool {
        has_stored_scalar(&self.checkpoint.header.case)
    }

    /// The stored field of one `form`, in the full form.
    pub fn field(&self, form: Form) -> Result<Field> {
        let Self { space, checkpoint, domain, element, places, cells } = self;
        let rows = checkpoint.rows(space.comm, &domain.mesh, element, form, cells)?;
        let width = rows.len() / cells.len().max(1);
        let expand = |cell: usize, row: &[f64]| match form {
            Form::Scalar => {
                let (outer, inner) = row[..width].split_at(3 * element.outer);
                outer.iter().step_by(3).chain(inner).map(|&value| [value, 0.0, 0.0]).collect()
            }
            _ => element.reduction.expand(&domain.geometry(cell), row),
        };
        let expanded = vec![OnceCell::new(); cells.len()];
        Ok(space.interpolate_cells(|batch, lane, node| {
            let (cell, at) = places[batch][lane][node];
            let index = cells.partition_point(|&other| other < cell);
            let coefficients: &Vec<Point> = expanded[index].get_or_init(|| expand(cell, &rows[index * width..]));
            let values = element.values(at);
            [0, 1, 2].map(|c| coefficients.iter().zip(&values).map(|(coefficient, value)| coefficient[c] * value).sum())
        }))
    }
}
