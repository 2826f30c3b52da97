//! `[model]`.

use std::sync::Arc;

use super::document::Value;
use super::expression::Expression;
use super::section::{ANY, NOT_NEGATIVE, Section};
use super::source::Source;
use super::{Case, boundaries};
use crate::error::{Error, Result};
use crate::measure::flow::{self, Flow};
use crate::mesh::{Geometry, Point, ScaleField, Scales, Walls, show};
use crate::model::{Alpha, Filters, KINDS, Kind, Model};
use crate::space::EddyLaw;

/// The automatic frame velocity, as a share of the bulk velocity. Explicit advection first goes unstable in the core,
/// where viscosity damps least, so the mesh nearly keeps up with the core. At 0.7 a step takes a third more iterations.
const FRAME_SHARE: f64 = 0.87;

/// What a filter's radius may depend on.
const VARIABLES: [&str; 5] = ["x", "y", "z", "wall_distance", "delta"];
const WALL_DISTANCE: usize = 3;
/// The wall distance, in wall units, over which van Driest's damping fades.
const DAMPING: f64 = 25.0;

/// What gives each cell its scales.
#[derive(Clone, Default)]
pub struct Lengths {
    /// One, or one for each axis. Empty if the radius is one number.
    radii: Vec<Expression>,
    /// Where they are written, for messages.
    place: String,
    /// The square of the ratio of the mixing length to the spacing of the nodes.
    mixing: f64,
    /// The wall distance over which that length is damped.
    damping: Option<f64>,
}

impl Lengths {
    pub fn varies_along(&self, axis: usize) -> bool {
        self.radii.iter().any(|radius| radius.uses(axis))
    }
}

fn kind(model: &Section, dim: usize) -> Result<&'static Kind> {
    model.require("name", model.get("name"), "\"rns-alpha\"")?;
    let mut names: Vec<_> = KINDS.iter().map(|kind| (kind.model, kind.model)).collect();
    names.dedup();
    let name = model.choice("name", &names)?;
    let schemes: Vec<_> = KINDS.into_iter().filter(|kind| kind.model == name).map(|kind| (kind.scheme, kind)).collect();
    match model.choice("scheme", &schemes)? {
        Kind { scheme, needs_three_dimensions: true, .. } if dim == 2 => {
            Err(model.error("scheme", format!("= \"{scheme}\" needs three dimensions; use \"{}\"", schemes[0].0)))
        }
        kind => Ok(kind),
    }
}

fn alpha(section: &Section, dim: usize, lengths: &mut Lengths) -> Result<Alpha> {
    let item = section.require("alpha", section.get("alpha"), "0.07")?;
    let items = match &item.value {
        Value::List(items) if items.len() == dim => &items[..],
        Value::List(_) => {
            return Err(section.error("alpha", format!("must be one radius, or one for each of {dim} axes")));
        }
        _ => std::slice::from_ref(item),
    };
    let parsed: Result<Vec<_>> = items.iter().map(|item| section.expression_of("alpha", item, &VARIABLES)).collect();
    let (radii, mut sources): (Vec<_>, Vec<_>) = parsed?.into_iter().unzip();
    if radii.len() == 1 && radii[0].constant().is_some() {
        return Ok(Alpha::Uniform(section.number_or("alpha", NOT_NEGATIVE, 0.0)?));
    }
    section.record("alpha", if sources.len() == 1 { sources.remove(0) } else { sources.into() });
    (lengths.radii, lengths.place) = (radii, section.place_of("alpha").to_owned());
    Ok(Alpha::OfCells)
}

fn eddies(section: &Section, flow: &Flow, has_walls: bool, lengths: &mut Lengths) -> Result<Option<EddyLaw>> {
    if !section.has("eddy_viscosity") || section.is("eddy_viscosity", "none") {
        section.ignore(&["eddy_constant"], "without `eddy_viscosity`");
        return Ok(None);
    }
    // Each law with its usual constant, and the power of that in the viscosity.
    let laws = [
        ("smagorinsky", (EddyLaw::Smagorinsky, 0.1, 2)),
        ("wale", (EddyLaw::Wale, 0.325, 2)),
        ("vreman", (EddyLaw::Vreman, 0.07, 1)),
    ];
    let (law, usual, power) = section.choice("eddy_viscosity", &laws)?;
    lengths.mixing = section.number_or("eddy_constant", NOT_NEGATIVE, usual)?.powi(power);
    if law == EddyLaw::Smagorinsky && has_walls {
        lengths.damping =
            flow.expected_velocity().map(|velocity| DAMPING * flow.viscosity / velocity).filter(|&length| length > 0.0);
        if lengths.damping.is_none() {
            let fault =
                "is not damped at the walls, since wall units need a viscosity and a force, flow rate or sliding wall";
            section
                .warn("eddy_viscosity", format!("= \"smagorinsky\" {fault}; \"wale\" and \"vreman\" need no damping"));
        }
    }
    Ok(Some(law))
}

/// The mesh's speed along the stream.
fn frame(section: &Section, source: &Source, flow: &Flow, stream: usize) -> Result<f64> {
    let (bulk, drift) = (flow.relative_bulk(), flow.wall_drift());
    let speed = match section.is("frame_velocity", "auto") {
        true => section.record("frame_velocity", drift + FRAME_SHARE * bulk.unwrap_or(0.0)),
        false => section.number_or("frame_velocity", ANY, 0.0)?,
    };
    if speed != 0.0 && !source.slides_along(stream) {
        return Err(section.error("frame_velocity", "needs a periodic stream, with walls that run along it; remove it"));
    }
    if section.is("frame_velocity", "auto") && bulk.is_none() && flow.kind != flow::Kind::Couette && drift == 0.0 {
        section.warn("frame_velocity", "= \"auto\" has no effect without `forcing.bulk_velocity`; give a number");
    }
    Ok(speed)
}

/// What the model needs to know of the rest of the case.
pub struct Setting<'a> {
    pub source: &'a Source,
    pub flow: &'a Flow,
    pub has_walls: bool,
    pub stream: usize,
    pub dt: f64,
    pub grad_div: f64,
}

/// Fills in what `[model]` and the start-up in `[time]` say.
pub fn read(root: &Section, time: &Section, setting: Setting) -> Result<(Model, Lengths)> {
    let Setting { source, flow, has_walls, stream, dt, grad_div } = setting;
    let keys = ["name", "scheme", "alpha", "deconvolution", "frame_velocity", "eddy_viscosity", "eddy_constant"];
    let (section, mut lengths) = (root.table("model", &keys)?, Lengths::default());
    let kind = kind(&section, source.dim())?;
    let (alpha, order) = if kind.filters == Filters::NONE {
        section.ignore(&["alpha", "deconvolution"], "for navier-stokes");
        (Alpha::Uniform(0.0), 0)
    } else {
        (alpha(&section, source.dim(), &mut lengths)?, section.count_or("deconvolution", 0..=1000, 0)? as usize)
    };

    let mut model = Model {
        kind,
        nu: flow.viscosity,
        dt,
        grad_div,
        alpha,
        order,
        eddies: None,
        frame: [0.0; 3],
        euler_start: false,
    };
    // An α model has the key in its resolved case only if it is given.
    if kind.filters == Filters::NONE || section.has("frame_velocity") {
        model.frame[stream] = frame(&section, source, flow, stream)?;
    }
    model.eddies = eddies(&section, flow, has_walls, &mut lengths)?;
    if kind.has_startups {
        model.euler_start = time.choice("startup", &[("euler", true), ("repeat", false)])?;
    } else {
        time.ignore(&["startup"], "unless the scheme is \"bdf2\"");
    }
    Ok((model, lengths))
}

impl Case {
    /// The squares of each cell's filter radii and mixing length, if the model needs them. A radius that is negative
    /// or not finite gives a square that is not a number.
    pub(crate) fn scales(&self) -> Option<ScaleField> {
        let (Lengths { radii, mixing, damping, .. }, degree) = (self.lengths.clone(), self.element.degree as f64);
        let walls = (damping.is_some() || radii.iter().any(|radius| radius.uses(WALL_DISTANCE))).then(|| {
            let is_wall = boundaries::walls(&self.boundaries);
            match &self.source {
                Source::Box(grid) => Walls::of_box(grid, &is_wall),
                Source::File(mesh) => Walls::of_mesh(mesh, &is_wall),
            }
        });
        let is_needed = !radii.is_empty() || mixing > 0.0;
        let scales = move |cell: &Geometry, centre @ [x, y, z]: Point| {
            let (distance, spacing) =
                (walls.as_ref().map_or(f64::INFINITY, |walls| walls.distance(centre)), cell.side() / degree);
            let square = |radius: &Expression| match radius.evaluate(&[x, y, z, distance, spacing]) {
                // Unlike a number in the case, a field may come as near to zero as it likes.
                radius if NOT_NEGATIVE.0(radius) || (0.0..1.0).contains(&radius) => radius * radius,
                _ => f64::NAN,
            };
            let damped = spacing * damping.map_or(1.0, |length| -(-distance / length).exp_m1());
            Scales {
                filter: [0, 1, 2].map(|a| radii.get(a).or(radii.first()).map_or(0.0, square)),
                mixing: mixing * damped * damped,
            }
        };
        is_needed.then(|| Arc::new(scales) as ScaleField)
    }

    /// Fails at the first of some cells, each with its centre, whose radius is no length.
    pub(crate) fn check_radii(&self, mut cells: impl Iterator<Item = (Scales, Point)>) -> Result<()> {
        cells.find(|(scales, _)| scales.filter.iter().any(|square| square.is_nan())).map_or(Ok(()), |(_, centre)| {
            let message = format!("`model.alpha` is negative or not finite at {}", show(centre, self.source.dim()));
            Err(Error::input(message)
                .and("check its expression; without a wall, `wall_distance` is infinite")
                .at(&self.lengths.place))
        })
    }

    /// The same for some cells from all over the mesh, which is quick.
    pub(super) fn check_some_radii(&self) -> Result<()> {
        const CELLS: usize = 997;
        let Some(scales) = self.scales().filter(|_| !self.lengths.radii.is_empty()) else { return Ok(()) };
        self.check_radii((0..CELLS).map(|look| {
            let corners = self.source.corners(look * (self.source.cells() - 1) / (CELLS - 1));
            let cell = Geometry::from_corners(self.source.dim(), &corners);
            (scales(&cell, cell.centre(corners[0])), cell.centre(corners[0]))
        }))
    }

    /// A few words on the model, for a legend.
    pub(crate) fn label(&self) -> String {
        let (Model { kind, alpha, order, dt, .. }, written) = (self.model, &self.resolved["model"]);
        let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
        let has_scheme = kind.model == "ns-alpha" || kind.scheme == "bdf3";
        let mut words =
            vec![if has_scheme { format!("{} ({})", kind.model, kind.scheme) } else { kind.model.to_owned() }];
        if kind.filters != Filters::NONE {
            let radius = match alpha {
                Alpha::Uniform(alpha) => short(alpha).to_string(),
                Alpha::OfCells => written["alpha"].to_string().replace('"', ""),
            };
            words.push(format!("α = {radius}, N = {order}"));
        }
        words.extend(written.get("eddy_viscosity").and_then(|law| law.as_str()).map(str::to_owned));
        words.push(format!("Δt {} {}", if self.schedule.adaptive { "≤" } else { "=" }, short(dt)));
        words.join(", ")
    }
}
