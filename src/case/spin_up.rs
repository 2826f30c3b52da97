//! `initial.spin_up`: a first stretch of the run on a coarser mesh, whose last level is the start at t = 0.

use super::document::Value;
use super::mesh_source::MeshSource;
use super::table::{Allowed, NOT_NEGATIVE, Table};
use crate::error::Result;
use crate::mesh::{Axis, Grid};

const COARSENING: Allowed = Allowed(|x| (1.0..=100.0).contains(&x), "from 1 to 100");
const USUAL_COARSENING: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct SpinUp {
    pub time: f64,
    /// Along each axis, the run's cells over the spin-up's.
    pub coarsening: [f64; 3],
}

impl SpinUp {
    /// None if the table has none, or one that takes no time.
    pub fn read(initial: &Table, source: &MeshSource) -> Result<Option<Self>> {
        const KEY: &str = "coarsening";
        let table = initial.table("spin_up", &["time", KEY])?;
        if !table.exists() {
            return Ok(None);
        }
        let time = table.require("time", table.number("time", NOT_NEGATIVE)?, "4")?;
        if time == 0.0 {
            return Ok(None);
        }
        if source.grid().is_none() && source.extruded_along().is_none() {
            let remedy = "run a coarser case, or leave it out";
            return Err(initial.error("spin_up", format!("needs a box or an extrusion to coarsen; {remedy}")));
        }

        let mut coarsening = [1.0; 3];
        match table.get(KEY).map(|item| &item.value) {
            Some(Value::List(items)) if items.len() == source.dim() && source.grid().is_some() => {
                for (factor, item) in coarsening.iter_mut().zip(items) {
                    *factor = table.number_of(KEY, item, COARSENING)?;
                }
                table.record(KEY, coarsening[..items.len()].to_vec());
            }
            Some(Value::List(_)) => {
                return Err(table.error(KEY, "must be one number, or for a box, one for each axis"));
            }
            _ => coarsening.fill(table.number_or(KEY, COARSENING, USUAL_COARSENING)?),
        }
        Ok(Some(Self { time, coarsening }))
    }

    /// An even number of boxes stays even, as a split or its symmetry may need. An extrusion keeps its section.
    pub fn mesh(&self, source: &MeshSource) -> MeshSource {
        let fewer = |cells: usize, axis: usize, step: usize| {
            ((cells / step) as f64 / self.coarsening[axis]).round().max(1.0) as usize * step
        };
        match source {
            MeshSource::Box(grid) => {
                let coarse = |(a, axis): (usize, &Axis)| {
                    let is_free = axis.cells() % 2 == 1 || (axis.periodic && grid.period(a) == 1);
                    Axis::new(axis.resampled(fewer(axis.cells(), a, if is_free { 1 } else { 2 })), axis.periodic)
                };
                MeshSource::Box(Grid { axes: grid.axes.iter().enumerate().map(coarse).collect(), split: grid.split })
            }
            MeshSource::File(mesh) => {
                let extrusion = mesh.extrusion.as_ref().expect("only an extrusion is accepted");
                let layers = fewer(extrusion.layers, extrusion.axis, 1);
                MeshSource::File(
                    extrusion.section.extruded(extrusion.axis, extrusion.range, layers, extrusion.is_staggered).into(),
                )
            }
        }
    }
}
