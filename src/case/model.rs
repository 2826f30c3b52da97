//! `[model]`.

use super::document::Value;
use super::lengths::{Lengths, VARIABLES};
use super::mesh_source::MeshSource;
use super::table::{ANY, NOT_NEGATIVE, Table};
use crate::error::Result;
use crate::measure::{FlowGeometry, FlowKind};
use crate::model::SCHEMES;
use crate::operator::EddyLaw;
use crate::stepping::{Alpha, Filters, Parameters, SchemeKind};

/// The automatic frame velocity, as a share of the bulk velocity. Explicit advection first goes unstable in the core,
/// where viscosity damps least, so the mesh nearly keeps up with the core. At 0.7 a step takes a third more iterations.
const FRAME_SHARE: f64 = 0.87;

/// The wall distance, in wall units, over which van Driest's damping fades.
const DAMPING: f64 = 25.0;

fn kind(model: &Table, dim: usize) -> Result<&'static SchemeKind> {
    model.require("name", model.get("name"), "\"rns-alpha\"")?;
    let mut names: Vec<_> = SCHEMES.iter().map(|kind| (kind.model, kind.model)).collect();
    names.dedup();
    let name = model.choice("name", &names)?;
    let schemes: Vec<_> =
        SCHEMES.into_iter().filter(|kind| kind.model == name).map(|kind| (kind.scheme, kind)).collect();
    match model.choice("scheme", &schemes)? {
        SchemeKind { scheme, needs_three_dimensions: true, .. } if dim == 2 => {
            Err(model.error("scheme", format!("= \"{scheme}\" needs three dimensions; use \"{}\"", schemes[0].0)))
        }
        kind => Ok(kind),
    }
}

fn alpha(table: &Table, dim: usize, lengths: &mut Lengths) -> Result<Alpha> {
    let item = table.require("alpha", table.get("alpha"), "0.07")?;
    let items = match &item.value {
        Value::List(items) if items.len() == dim => &items[..],
        Value::List(_) => {
            return Err(table.error("alpha", format!("must be one radius, or one for each of {dim} axes")));
        }
        _ => std::slice::from_ref(item),
    };
    let parsed: Result<Vec<_>> = items.iter().map(|item| table.expression_of("alpha", item, &VARIABLES)).collect();
    let (radii, mut sources): (Vec<_>, Vec<_>) = parsed?.into_iter().unzip();
    if radii.len() == 1 && radii[0].constant().is_some() {
        return Ok(Alpha::Uniform(table.number_or("alpha", NOT_NEGATIVE, 0.0)?));
    }
    table.record("alpha", if sources.len() == 1 { sources.remove(0) } else { sources.into() });
    (lengths.radii, lengths.place) = (radii, table.place_of("alpha").to_owned());
    Ok(Alpha::OfCells)
}

fn eddy_law(table: &Table, flow: &FlowGeometry, has_walls: bool, lengths: &mut Lengths) -> Result<Option<EddyLaw>> {
    if !table.has("eddy_viscosity") || table.is("eddy_viscosity", "none") {
        table.ignore(&["eddy_constant"], "without `eddy_viscosity`");
        return Ok(None);
    }
    // Each law with its usual constant, and the power of that in the viscosity.
    let laws = [
        ("smagorinsky", (EddyLaw::Smagorinsky, 0.1, 2)),
        ("wale", (EddyLaw::Wale, 0.325, 2)),
        ("vreman", (EddyLaw::Vreman, 0.07, 1)),
    ];
    let (law, usual, power) = table.choice("eddy_viscosity", &laws)?;
    lengths.mixing = table.number_or("eddy_constant", NOT_NEGATIVE, usual)?.powi(power);
    if law == EddyLaw::Smagorinsky && has_walls {
        lengths.damping =
            flow.expected_velocity().map(|velocity| DAMPING * flow.viscosity / velocity).filter(|&length| length > 0.0);
        if lengths.damping.is_none() {
            let fault =
                "is not damped at the walls, since wall units need a viscosity and a force, flow rate or sliding wall";
            table.warn("eddy_viscosity", format!("= \"smagorinsky\" {fault}; \"wale\" and \"vreman\" need no damping"));
        }
    }
    Ok(Some(law))
}

/// The mesh's speed along the stream.
fn frame_speed(table: &Table, source: &MeshSource, flow: &FlowGeometry, stream: usize) -> Result<f64> {
    let (bulk, drift) = (flow.relative_bulk(), flow.wall_drift());
    let speed = match table.is("frame_velocity", "auto") {
        true => table.record("frame_velocity", drift + FRAME_SHARE * bulk.unwrap_or(0.0)),
        false => table.number_or("frame_velocity", ANY, 0.0)?,
    };
    if speed != 0.0 && !source.slides_along(stream) {
        return Err(table.error("frame_velocity", "needs a periodic stream, with walls that run along it; remove it"));
    }
    if table.is("frame_velocity", "auto") && bulk.is_none() && flow.kind != FlowKind::Couette && drift == 0.0 {
        table.warn("frame_velocity", "= \"auto\" has no effect without `forcing.bulk_velocity`; give a number");
    }
    Ok(speed)
}

/// What the model needs to know of the rest of the case.
pub struct Setting<'a> {
    pub source: &'a MeshSource,
    pub flow: &'a FlowGeometry,
    pub has_walls: bool,
    pub stream: usize,
    pub dt: f64,
    pub grad_div: f64,
}

/// Fills in what `[model]` and the start-up in `[time]` say.
pub fn read(root: &Table, time: &Table, setting: Setting) -> Result<(&'static SchemeKind, Parameters, Lengths)> {
    let Setting { source, flow, has_walls, stream, dt, grad_div } = setting;
    let keys = ["name", "scheme", "alpha", "deconvolution", "frame_velocity", "eddy_viscosity", "eddy_constant"];
    let (table, mut lengths) = (root.table("model", &keys)?, Lengths::default());
    let kind = kind(&table, source.dim())?;
    let (alpha, deconvolution) = if kind.filters == Filters::NONE {
        table.ignore(&["alpha", "deconvolution"], "for navier-stokes");
        (Alpha::Uniform(0.0), 0)
    } else {
        (alpha(&table, source.dim(), &mut lengths)?, table.count_or("deconvolution", 0..=1000, 0)? as usize)
    };

    let (nu, frame, euler_start) = (flow.viscosity, [0.0; 3], false);
    let FlowGeometry { rotation, buoyancy, .. } = *flow;
    let mut model =
        Parameters { nu, dt, grad_div, alpha, deconvolution, eddy_law: None, rotation, buoyancy, frame, euler_start };
    // An α model has the key in its resolved case only if it is given.
    if kind.filters == Filters::NONE || table.has("frame_velocity") {
        model.frame[stream] = frame_speed(&table, source, flow, stream)?;
    }
    model.eddy_law = eddy_law(&table, flow, has_walls, &mut lengths)?;
    if kind.has_startups {
        model.euler_start = time.choice("startup", &[("euler", true), ("repeat", false)])?;
    } else {
        time.ignore(&["startup"], "unless the scheme is \"bdf2\"");
    }
    Ok((kind, model, lengths))
}
