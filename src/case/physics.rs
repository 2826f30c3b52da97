//! `[model]`, `[forcing]`, `[boundary]` and `[initial]`.

use std::path::PathBuf;

use super::expression::{Expression, excerpt};
use super::geometry::Source;
use super::section::{ANY, NOT_NEGATIVE, Section};
use crate::error::{Error, Result};
use crate::model::{Control, Kind, Model};
use crate::reference;
use crate::space::Function;
use crate::text::{canonical, suggest};

/// The automatic frame velocity, as a share of the bulk velocity. Explicit advection first goes unstable in the core,
/// where viscosity damps least, so the mesh nearly keeps up with the core. At 0.7 a step takes a third more iterations.
const FRAME_SHARE: f64 = 0.87;

/// Up to three expressions in x, y, z and t.
#[derive(Clone)]
pub struct Formula(pub Vec<Expression>);

impl Formula {
    pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

    pub fn read(section: &Section, key: &str, dim: usize) -> Result<Option<Self>> {
        let Some(items) = section.list(key)? else { return Ok(None) };
        if items.len() != dim {
            return Err(section.error(key, format!("has {} components; this mesh needs {dim}", items.len())));
        }
        let parsed: Result<Vec<_>> =
            items.iter().map(|item| section.expression_of(key, item, &Self::VARIABLES)).collect();
        let (expressions, sources): (Vec<_>, Vec<_>) = parsed?.into_iter().unzip();
        section.record(key, sources);
        Ok(Some(Self(expressions)))
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(|expression| expression.constant() == Some(0.0))
    }

    pub fn uses(&self, variable: &str) -> bool {
        Self::VARIABLES
            .iter()
            .position(|&name| name == variable)
            .is_some_and(|index| self.0.iter().any(|e| e.uses(index)))
    }

    pub fn function(&self) -> Function {
        let expressions = self.0.clone();
        Box::new(move |[x, y, z], t| [0, 1, 2].map(|c| expressions.get(c).map_or(0.0, |e| e.evaluate(&[x, y, z, t]))))
    }
}

pub fn forcing(root: &Section, source: &Source) -> Result<(Option<Formula>, Control)> {
    let forcing = root.table("forcing", &["body", "bulk_velocity", "control"])?;
    let body = Formula::read(&forcing, "body", source.dim())?.filter(|body| !body.is_zero());
    let Some(bulk) = forcing.number("bulk_velocity", ANY)? else {
        forcing.ignore(&["control"], "without `bulk_velocity`");
        return Ok((body, Control::None));
    };
    if !source.repeats_along_x() {
        return Err(forcing.error("bulk_velocity", "needs a mesh that is periodic in x; otherwise prescribe an inflow"));
    }
    Ok((body, forcing.choice("control", &[("exact", Control::Exact(bulk)), ("lagged", Control::Lagged(bulk))])?))
}

fn kind(model: &Section, dim: usize) -> Result<Kind> {
    let navier_stokes = [("bdf2", Kind::NavierStokesBdf2), ("crank-nicolson", Kind::NavierStokesCrankNicolson)];
    let alpha = [
        ("crank-nicolson", Kind::AlphaCrankNicolson),
        ("conservative", Kind::AlphaConservative),
        ("imex", Kind::AlphaImex),
    ];
    let models: [(&str, &[(&str, Kind)]); 4] = [
        ("rns-alpha", &[("bdf2", Kind::ReducedAlpha)]),
        ("ns-omega", &[("crank-nicolson", Kind::NsOmega)]),
        ("ns-alpha", &alpha),
        ("navier-stokes", &navier_stokes),
    ];
    model.require("name", model.get("name"), "\"rns-alpha\"")?;
    match model.choice("scheme", model.choice("name", &models)?)? {
        Kind::AlphaConservative if dim == 2 => {
            Err(model.error("scheme", "= \"conservative\" needs three dimensions; use \"crank-nicolson\""))
        }
        kind => Ok(kind),
    }
}

/// Fills in what `[model]` and the start-up in `[time]` say.
pub fn model(
    root: &Section,
    time: &Section,
    source: &Source,
    bulk: Option<f64>,
    [nu, dt, grad_div]: [f64; 3],
) -> Result<Model> {
    let section = root.table("model", &["name", "scheme", "alpha", "deconvolution", "frame_velocity"])?;
    let kind = kind(&section, source.dim())?;
    let mut model = Model { kind, nu, dt, grad_div, alpha: 0.0, order: 0, frame: 0.0, euler_start: false };
    if matches!(kind, Kind::NavierStokesBdf2 | Kind::NavierStokesCrankNicolson) {
        section.ignore(&["alpha", "deconvolution"], "for navier-stokes");
        model.frame = match section.is("frame_velocity", "auto") {
            true => section.record("frame_velocity", FRAME_SHARE * bulk.unwrap_or(0.0)),
            false => section.number_or("frame_velocity", ANY, 0.0)?,
        };
        if model.frame != 0.0 && !source.slides_along_x() {
            return Err(section.error("frame_velocity", "needs a periodic x, with walls that run along it; remove it"));
        }
        if section.is("frame_velocity", "auto") && bulk.is_none() {
            section.warn("frame_velocity", "= \"auto\" has no effect without `forcing.bulk_velocity`; give a number");
        }
    } else {
        section.ignore(&["frame_velocity"], "for this model: only Navier-Stokes is the same in a moving frame");
        model.alpha = section.require("alpha", section.number("alpha", NOT_NEGATIVE)?, "0.07")?;
        model.order = section.count_or("deconvolution", 0..=1000, 0)? as usize;
    }
    if kind.is_bdf2() {
        model.euler_start = time.choice("startup", &[("euler", true), ("repeat", false)])?;
    } else {
        time.ignore(&["startup"], "for a Crank-Nicolson scheme");
    }
    Ok(model)
}

#[derive(Clone)]
pub enum Condition {
    Wall,
    Velocity(Formula),
    Outflow,
}

impl Condition {
    pub fn velocity(&self) -> Option<&Formula> {
        if let Self::Velocity(formula) = self { Some(formula) } else { None }
    }
}

fn condition(boundary: &Section, name: &str, dim: usize) -> Result<Condition> {
    let section = boundary.table(name, &["velocity", "kind"])?;
    let velocity = Formula::read(&section, "velocity", dim)?;
    if !section.has("kind") {
        let velocity = section.require("velocity", velocity, &format!("{:?}` or `kind = \"outflow\"", vec![0; dim]))?;
        return Ok(if velocity.is_zero() { Condition::Wall } else { Condition::Velocity(velocity) });
    }
    if velocity.is_some() {
        return Err(section.error("kind", "and `velocity` exclude each other; keep one"));
    }
    Ok(if section.choice("kind", &[("wall", false), ("outflow", true)])? {
        Condition::Outflow
    } else {
        Condition::Wall
    })
}

/// Whether a patch with these names answers to `name`.
pub fn answers(names: &[String], name: &str) -> bool {
    names.iter().any(|known| canonical(known) == canonical(name))
}

/// The error for a name that no patch answers to.
pub fn no_such_boundary(section: &Section, key: &str, name: &str, source: &Source) -> Error {
    let patches = source.patches();
    let hint = match patches.iter().flatten().next() {
        _ if crate::mesh::Grid::SIDES[..2 * source.dim()].contains(&canonical(name).as_str())
            && source.grid().is_some() =>
        {
            "that side is periodic".to_owned()
        }
        Some(_) => suggest(&excerpt(name), patches.iter().flatten().map(String::as_str)),
        None => "it has no named boundary".to_owned(),
    };
    section.error(key, format!("names no boundary of the mesh; {hint}"))
}

/// The condition on each patch, with the place of its section among those of the file.
pub fn boundaries(root: &Section, source: &Source) -> Result<Vec<(usize, Condition)>> {
    let (boundary, patches) = (root.open_table("boundary")?, source.patches());
    let mut given = Vec::new();
    for name in boundary.keys() {
        if canonical(name) != "default" && !patches.iter().any(|names| answers(names, name)) {
            return Err(no_such_boundary(&boundary, name, name, source));
        }
        given.push((name, condition(&boundary, name, source.dim())?));
    }
    let named = |names: &[String]| given.iter().position(|entry| answers(names, entry.0));
    let default = given.iter().position(|entry| canonical(entry.0) == "default");
    if patches.iter().all(|names| named(names).is_some()) {
        boundary.ignore(&["default"], "since no boundary is left for it");
    }
    let of_patch = |(patch, names): (usize, &Vec<String>)| match (named(names).or(default), source) {
        (Some(index), _) => Ok((index, given[index].1.clone())),
        (None, Source::Box(_)) => Ok((0, Condition::Wall)),
        (None, Source::File(mesh)) => {
            let message = match (names.first(), mesh.boundary.iter().find(|face| face.patch as usize == patch)) {
                (Some(name), _) => {
                    format!("the boundary `{name}` has no condition; add [boundary.{name}] or [boundary.default]")
                }
                (None, face) => {
                    let corners =
                        face.into_iter().flat_map(|face| mesh.face_vertices(face.cell as usize, face.side.into()));
                    let corners: Vec<_> = corners.map(|vertex| &mesh.points[vertex as usize][..mesh.dim]).collect();
                    format!(
                        "the boundary face with corners {corners:?} is in no group and has no condition; add [boundary.default]"
                    )
                }
            };
            Err(Error::input(message).at(root.place_of("mesh")))
        }
    };
    patches.iter().enumerate().map(of_patch).collect()
}

pub enum Start {
    Rest,
    Velocity(Formula),
    Reichardt,
    /// `(y/h, U⁺)` from the wall to the centre.
    Profile(Vec<[f64; 2]>),
    Checkpoint(PathBuf),
}

pub struct Initial {
    pub start: Start,
    /// Shares of the bulk velocity: the amplitude of white noise, and the rms of large random eddies.
    pub noise: f64,
    pub modes: f64,
    pub seed: u64,
    /// Where the start is written, for messages.
    pub place: String,
}

pub fn initial(root: &Section, source: &Source) -> Result<Initial> {
    let section = root.table("initial", &["velocity", "profile", "from", "noise", "modes", "seed"])?;
    // A start given with --set displaces the file's.
    let given = |overriding: bool| -> Vec<&str> {
        let keys = ["velocity", "profile", "from"].into_iter();
        keys.filter(|key| section.get(key).is_some_and(|item| item.is_override() == overriding)).collect()
    };
    let keys = if given(true).is_empty() { given(false) } else { given(true) };
    let channel = source.grid().is_some_and(|grid| !grid.axes[1].periodic);
    let start = match keys[..] {
        [] => Start::Rest,
        ["velocity"] => Formula::read(&section, "velocity", source.dim())?.map_or(Start::Rest, Start::Velocity),
        ["from"] => section.path("from")?.map_or(Start::Rest, Start::Checkpoint),
        [key] if !channel => return Err(section.error(key, "needs a box with walls in y; give `velocity` instead")),
        [key] if section.is(key, "reichardt") => {
            section.choice(key, &[("reichardt", ())]).map(|()| Start::Reichardt)?
        }
        [key] => {
            let rows = reference::mean_profile(&section.path(key)?.unwrap_or_default());
            Start::Profile(
                rows.map_err(|error| error.at(section.place_of(key)).and("a profile is \"reichardt\" or a DNS file"))?,
            )
        }
        [first, second, ..] => return Err(section.error(second, format!("and `{first}` exclude each other; keep one"))),
    };
    let place = section.place_of(keys.first().unwrap_or(&"noise")).to_owned();
    if let Start::Checkpoint(_) = start {
        section.ignore(&["noise", "modes", "seed"], "beside `from`");
        return Ok(Initial { start, noise: 0.0, modes: 0.0, seed: 0, place });
    }
    let (noise, modes) =
        (section.number_or("noise", NOT_NEGATIVE, 0.0)?, section.number_or("modes", NOT_NEGATIVE, 0.0)?);
    if modes > 0.0 && !channel {
        return Err(section.error("modes", "needs a box with walls in y; use `noise` instead"));
    }
    if noise + modes == 0.0 {
        section.ignore(&["seed"], "without `noise` or `modes`");
        return Ok(Initial { start, noise, modes, seed: 0, place });
    }
    Ok(Initial { start, noise, modes, seed: section.count_or("seed", 0..=1 << 53, 0)?, place })
}
