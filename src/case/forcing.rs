//! `[forcing]`: the force terms, rotation, buoyancy, and the flow rate that a drive holds.

use super::boundaries::{Boundary, Condition};
use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::table::{ANY, Table};
use crate::error::Result;
use crate::measure::FlowGeometry;
use crate::mesh::{Point, cross, norm};
use crate::operator::{BodyForce, ForceTerm};
use crate::space::Space;
use crate::stepping::FlowControl;

/// Makes a force term, once there is a mesh.
pub type ForceBuilder = Box<dyn Fn(&Space) -> Box<dyn ForceTerm> + Send + Sync>;
/// Reads a term for a mesh of some dimension, if the table has its key.
type ForceReader = fn(&Table, usize) -> Result<Option<ForceBuilder>>;

/// Each force term, with its key.
const TERMS: &[(&str, ForceReader)] =
    &[("body", |table, dim| Ok(body(table, dim)?.map(|f| builder(move |space| body_force(space, &f)))))];

/// Refining toward the zeros of mere powers would slow down each step of a force that changes in time.
fn body_force(space: &Space, formula: &Formula) -> BodyForce {
    let is_steady = !formula.uses("t");
    let is_refined = is_steady || formula.0.iter().any(|part| part.has_fronts(&[0, 1, 2]));
    BodyForce::new(space, formula.function(), formula.branch().filter(|_| is_refined), is_steady)
}

fn builder<F: ForceTerm + 'static>(build: impl Fn(&Space) -> F + Send + Sync + 'static) -> ForceBuilder {
    Box::new(move |space| Box::new(build(space)))
}

fn body(table: &Table, dim: usize) -> Result<Option<Formula>> {
    Ok(Formula::read(table, "body", dim)?.filter(|body| !body.is_zero()))
}

/// Ω, which has three components on any mesh.
fn rotation(table: &Table, dim: usize) -> Result<Point> {
    match table.numbers("rotation")?.as_deref() {
        None => Ok([0.0; 3]),
        Some(&[x, y, z]) if dim == 3 || [x, y] == [0.0; 2] => Ok([x, y, z]),
        Some([_, _, _]) => Err(table.error("rotation", "must be about z in two dimensions, as in [0, 0, 0.25]")),
        Some(_) => Err(table.error("rotation", "must be the three components of Ω, as in [0, 0, 0.25]")),
    }
}

fn buoyancy(root: &Table, table: &Table, dim: usize) -> Result<Option<Point>> {
    let Some(parts) = table.numbers("buoyancy")? else { return Ok(None) };
    if parts.len() != dim && parts.get(2..) != Some(&[0.0]) {
        let example = &[0, 1, 0][..dim];
        return Err(table.error("buoyancy", format!("must have {dim} components on this mesh, as in {example:?}")));
    }
    let vector = [0, 1, 2].map(|a| parts.get(a).copied().unwrap_or(0.0));
    if vector != [0.0; 3] && !root.has("scalar") {
        return Err(table.error("buoyancy", "multiplies the scalar, and the case has none; add [scalar]"));
    }
    Ok(Some(vector))
}

/// The axis of the drive that `key` asks for.
fn direction(forcing: &Table, source: &MeshSource, key: &str) -> Result<Option<usize>> {
    if forcing.has("direction") {
        return forcing.choice("direction", &[("x", 0), ("y", 1), ("z", 2)]).map(Some);
    }
    let (first, extruded) = ((0..3).find(|&axis| source.repeats_along(axis)), source.extruded_along());
    let Some((across, along)) = first.filter(|&axis| !source.slides_along(axis)).zip(extruded) else {
        return Ok(extruded.or(first));
    };
    // A wavy wall may be one of hills across the stream, or of riblets along it.
    let [axis, other] = if key == "flow_rate" { [across, along] } else { [along, across] };
    let [name, other] = [axis, other].map(|axis| Formula::VARIABLES[axis]);
    forcing.warn(key, format!("is taken along {name}, but the mesh is periodic along {other} too; set `direction`"));
    Ok(Some(axis))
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
    pub rotation: Point,
    /// It may be given as zero, for the first run of a series.
    pub buoyancy: Option<Point>,
}

impl ForcingTable {
    pub fn read(root: &Table, source: &MeshSource) -> Result<Self> {
        let others = ["rotation", "buoyancy", "bulk_velocity", "flow_rate", "control", "direction"];
        let keys: Vec<&str> = TERMS.iter().map(|term| term.0).chain(others).collect();
        let forcing = root.table("forcing", &keys)?;
        let terms =
            TERMS.iter().filter_map(|(_, read)| read(&forcing, source.dim()).transpose()).collect::<Result<_>>()?;
        let body = body(&forcing, source.dim())?;
        let (rotation, buoyancy) = (rotation(&forcing, source.dim())?, buoyancy(root, &forcing, source.dim())?);
        let Some(key) = forcing.one_of(&["bulk_velocity", "flow_rate"])? else {
            forcing.ignore(&["control", "direction"], "without `bulk_velocity` or `flow_rate`");
            return Ok(Self { terms, body, held: None, rotation, buoyancy });
        };
        let given = forcing.number_or(key, ANY, 0.0)?;
        let Some(axis) = direction(&forcing, source, key)?.filter(|&axis| source.repeats_along(axis)) else {
            let fault = "needs a mesh that is periodic in its direction, which is along x, y or z";
            return Err(forcing.error(key, format!("{fault}; otherwise prescribe an inflow")));
        };
        let bulk = if key == "flow_rate" { given * source.period_along(axis) / source.volume() } else { given };
        let lagged = forcing.choice("control", &[("exact", false), ("lagged", true)])?;
        Ok(Self { terms, body, held: Some(Held { bulk, axis, lagged }), rotation, buoyancy })
    }

    /// An outflow holds the pressure level, where either force would make it rise across the stream.
    pub fn warn_of_outflows(&self, root: &Table, source: &MeshSource, boundaries: &[Boundary]) -> Result<()> {
        for (patch, Boundary { name, condition, .. }) in boundaries.iter().enumerate() {
            let forces = [("rotation", self.rotation), ("buoyancy", self.buoyancy.unwrap_or_default())];
            for (key, vector) in forces.into_iter().filter(|_| matches!(condition, Condition::Outflow)) {
                let is_across = |normal: Point| norm(cross(normal, vector)) > 1e-6 * norm(normal) * norm(vector);
                if vector != [0.0; 3] && source.facets(patch).iter().any(|facet| is_across(facet.normal)) {
                    let fault = format!("makes the pressure vary across the outflow `{name}`, which holds it level");
                    let advice = "that bends the flow for a few widths before it, so place it well downstream";
                    root.open_table("forcing")?.warn(key, format!("{fault}; {advice}"));
                }
            }
        }
        Ok(())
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
