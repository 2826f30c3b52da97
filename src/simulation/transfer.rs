//! Interpolates another run's velocity or scalar on this run's nodes.

use std::collections::BTreeSet;
use std::path::Path;

use crate::case::{has_stored_scalar, stored_space};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Geometry, Grid, Mesh, Point};
use crate::output::checkpoint::Checkpoint;
use crate::space::{Field, Form, Space};

/// The same place in another box, by its share of each side.
fn rescale(point: Point, from: &Grid, to: &Grid) -> Point {
    [0, 1, 2].map(|a| match (from.axes.get(a), to.axes.get(a)) {
        (Some(from), Some(to)) => to.points[0] + (point[a] - from.points[0]) / from.length() * to.length(),
        _ => 0.0,
    })
}

/// `path` is a checkpoint, or the folder of one. Its mesh is this one, from a `file`, or both are boxes. Its field of
/// one `form`, if it has that, comes in the full form.
pub fn field(space: &Space, file: Option<&Mesh>, path: &Path, form: Form) -> Result<Option<Field>> {
    let checkpoint = Checkpoint::open_start(space.comm, path)?;
    if form == Form::Scalar && !has_stored_scalar(&checkpoint.case) {
        return Ok(None);
    }
    let (old_grid, choice) = stored_space(&checkpoint.case, space.element.dim)?;
    let boxes = old_grid.as_ref().zip(space.grid.as_ref()).filter(|(old, new)| old.dim() == new.dim());
    if boxes.is_none() && checkpoint.fingerprint != space.fingerprint {
        let message = "is of another mesh; a start can change the mesh only between boxes of one dimension";
        return Err(Error::input(format!("{} {message}", checkpoint.path.display())));
    }
    let element = Element::new(choice.family, space.element.dim, choice.degree);

    let locate = |batch: usize, lane: usize, node: usize| -> (usize, [f64; 4], Geometry) {
        let at = space.element.nodes[node];
        let Some((old, new)) = boxes else {
            return (space.batches[batch].cells[lane] as usize, at, *space.shape(batch, lane));
        };
        let (cell, at) = old.locate(rescale(space.position(batch, lane, at), new, old));
        (cell, at, old.geometry(cell))
    };
    let nodes = || {
        space
            .own_cells()
            .flat_map(|(batch, lane)| (0..space.element.nodes.len()).map(move |node| locate(batch, lane, node)))
    };
    let cells: Vec<usize> = nodes().map(|found| found.0).collect::<BTreeSet<_>>().into_iter().collect();
    let built = old_grid.as_ref().or(space.grid.as_ref()).map(Grid::mesh);
    let mesh = built.as_ref().or(file).expect("a mesh is a box or a file");
    let rows = checkpoint.rows(space.comm, mesh, &element, form, &cells)?;
    let width = rows.len() / cells.len().max(1);
    let expand = |geometry: &Geometry, row: &[f64]| match form {
        Form::Scalar => {
            let (outer, inner) = row[..width].split_at(3 * element.outer);
            outer.iter().step_by(3).chain(inner).map(|&value| [value, 0.0, 0.0]).collect()
        }
        _ => element.reduction.expand(geometry, row),
    };
    let expanded = vec![std::cell::OnceCell::new(); cells.len()];
    Ok(Some(space.interpolate_cells(|batch, lane, node| {
        let (cell, at, geometry) = locate(batch, lane, node);
        let index = cells.partition_point(|&other| other < cell);
        let coefficients: &Vec<Point> = expanded[index].get_or_init(|| expand(&geometry, &rows[index * width..]));
        let values = element.values(at);
        [0, 1, 2].map(|c| coefficients.iter().zip(&values).map(|(coefficient, value)| coefficient[c] * value).sum())
    })))
}
