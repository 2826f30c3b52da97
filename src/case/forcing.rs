//! `[forcing]`: the force terms, and the flow rate that a drive holds.

use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::table::{ANY, Table};
use crate::error::Result;
use crate::measure::FlowGeometry;
use crate::operator::{BodyForce, ForceTerm};
use crate::space::Space;
use crate::stepping::FlowControl;

/// Makes a force term, once there is a mesh.
pub type ForceBuilder = Box<dyn Fn(&Space) -> Box<dyn ForceTerm> + Send + Sync>;
/// Reads a term for a mesh of some dimension, if the table has its key.
type ForceReader = fn(&Table, usize) -> Result<Option<ForceBuilder>>;

/// Each force term, with its key.
const TERMS: &[(&str, ForceReader)] = &[("body", |table, dim| {
    Ok(body(table, dim)?.map(|f| builder(move |space| BodyForce::new(space, f.function(), !f.uses("t")))))
})];

fn builder<F: ForceTerm + 'static>(build: impl Fn(&Space) -> F + Send + Sync + 'static) -> ForceBuilder {
    Box::new(move |space| Box::new(build(space)))
}

fn body(table: &Table, dim: usize) -> Result<Option<Formula>> {
    Ok(Formula::read(table, "body", dim)?.filter(|body| !body.is_zero()))
}

/// A bulk velocity that a drive holds.
#[derive(Clone, Copy)]
pub struct Held {
    pub bulk: f64,
    pub axis: usize,
    lagged: bool,
}

pub struct ForcingTable {
    pub terms: Vec<ForceBuilder>,
    /// The function of the term `body`, which also tells the stream's direction.
    pub body: Option<Formula>,
    pub held: Option<Held>,
}

impl ForcingTable {
    pub fn read(root: &Table, source: &MeshSource) -> Result<Self> {
        let keys: Vec<&str> =
            TERMS.iter().map(|term| term.0).chain(["bulk_velocity", "control", "direction"]).collect();
        let forcing = root.table("forcing", &keys)?;
        let terms =
            TERMS.iter().filter_map(|(_, read)| read(&forcing, source.dim()).transpose()).collect::<Result<_>>()?;
        let body = body(&forcing, source.dim())?;
        let Some(bulk) = forcing.number("bulk_velocity", ANY)? else {
            forcing.ignore(&["control", "direction"], "without `bulk_velocity`");
            return Ok(Self { terms, body, held: None });
        };
        let axis = match forcing.has("direction") {
            true => Some(forcing.choice("direction", &[("x", 0), ("y", 1), ("z", 2)])?),
            false => source.extruded_along().or((0..3).find(|&axis| source.repeats_along(axis))),
        };
        let Some(axis) = axis.filter(|&axis| source.repeats_along(axis)) else {
            return Err(forcing.error(
                "bulk_velocity",
                "needs a mesh that is periodic in its direction; otherwise prescribe an inflow",
            ));
        };
        let lagged = forcing.choice("control", &[("exact", false), ("lagged", true)])?;
        Ok(Self { terms, body, held: Some(Held { bulk, axis, lagged }) })
    }

    pub fn control(&self, flow: &FlowGeometry) -> FlowControl {
        match self.held {
            None => FlowControl::None,
            Some(Held { bulk, lagged: false, .. }) => FlowControl::Exact(bulk),
            Some(Held { bulk, .. }) => FlowControl::Lagged { bulk, expected: flow.expected_drive() },
        }
    }

    /// The axis of the drive, the bulk velocity and the mesh's motion.
    pub fn stream(&self, flow: &FlowGeometry) -> usize {
        self.held.map_or(flow.stream(), |held| held.axis)
    }
}
