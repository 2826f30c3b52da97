//! Interpolates another run's velocity and scalar on this run's nodes.

use std::cell::OnceCell;

use itertools::Itertools;

use crate::case::{Case, has_stored_scalar, stored_space};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Domain, Point};
use crate::output::checkpoint::Checkpoint;
use crate::space::{Field, Form, Space};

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

/// Where a point of one of the case's cells lies in another box or extrusion.
fn locate(case: &Case, other: &Domain, cell: usize, mut point: Point) -> Option<Place> {
    if let Some((own, grid)) = case.source.grid().zip(other.grid.as_ref()) {
        (0..own.dim()).for_each(|a| point[a] = rescale(point[a], own.axes[a].range(), grid.axes[a].range()));
        return Some(grid.locate(point));
    }
    let (own, extrusion) = case.source.mesh()?.extrusion.as_ref().zip(other.mesh.extrusion.as_ref())?;
    point[own.axis] = rescale(point[own.axis], own.range, extrusion.range);
    Some(extrusion.locate(own.triangle_of(cell), point))
}

impl<'a> Transfer<'a> {
    /// The checkpoint's mesh is the case's own, or both are boxes, or both are extruded from one section along one axis.
    pub fn new(space: &'a Space, case: &Case, checkpoint: Checkpoint) -> Result<Self> {
        let (source, choice) = stored_space(&checkpoint.header.case, checkpoint.header.stage.is_spin_up, &case.source)?;
        let source = source.as_ref().unwrap_or(&case.source);
        let domain = case.domain(source);
        let is_known = match source.grid() {
            Some(_) => case.source.grid().is_some(),
            None => {
                domain.fingerprint() == checkpoint.header.fingerprint
                    && source.extruded_along() == case.source.extruded_along()
            }
        };
        if !is_known || source.dim() != case.source.dim() {
            let limit = "a start can change the mesh only between boxes of one dimension, or extrusions of one section";
            return Err(Error::input(format!("{} is of another mesh; {limit}", checkpoint.path.display())));
        }

        let of_cell = |batch: usize, lane: usize| {
            let cell = space.cell_number(batch, lane);
            let place = |&at: &[f64; 4]| {
                let point = space.position(batch, lane, at);
                locate(case, &domain, cell, space.stagger.map_or(point, |stagger| stagger.wrap(point)))
                    .unwrap_or((cell, at))
            };
            space.element.nodes.iter().map(place).collect()
        };
        let of_batch = |batch: usize| (0..space.batches[batch].real).map(|lane| of_cell(batch, lane)).collect();
        let places: Vec<Vec<Vec<Place>>> = (0..space.batches.len()).map(of_batch).collect();
        let cells: Vec<usize> =
            places.iter().flatten().flatten().map(|place| place.0).sorted_unstable().dedup().collect();
        let element = Element::new(choice.family, space.element.dim, choice.degree);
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
