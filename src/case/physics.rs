//! `[forcing]` and `[initial]`.

use std::path::PathBuf;

use super::expression::Expression;
use super::section::{ANY, NOT_NEGATIVE, Section};
use super::source::Source;
use super::spin_up::SpinUp;
use crate::error::Result;
use crate::measure::flow::Flow;
use crate::model::Control;
use crate::reference;
use crate::space::{Function, Prescribed};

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

    /// One expression.
    pub fn read_scalar(section: &Section, key: &str) -> Result<Option<Self>> {
        Ok(section.expression(key, &Self::VARIABLES)?.map(|expression| Self(vec![expression])))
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

    /// Each component, if it is the same everywhere and at all times.
    pub fn constants(&self) -> [Option<f64>; 3] {
        [0, 1, 2].map(|c| self.0.get(c).map_or(Some(0.0), Expression::constant))
    }

    pub fn prescribed(&self) -> Prescribed {
        Prescribed {
            function: self.function(),
            steady: !self.uses("t"),
            moves: self.constants().map(|c| c != Some(0.0)),
        }
    }

    pub fn function(&self) -> Function {
        let expressions = self.0.clone();
        Box::new(move |[x, y, z], t| [0, 1, 2].map(|c| expressions.get(c).map_or(0.0, |e| e.evaluate(&[x, y, z, t]))))
    }
}

/// A bulk velocity that a drive holds.
#[derive(Clone, Copy)]
pub struct Held {
    pub bulk: f64,
    pub axis: usize,
    lagged: bool,
}

pub struct Forcing {
    pub body: Option<Formula>,
    pub held: Option<Held>,
}

impl Forcing {
    pub fn read(root: &Section, source: &Source) -> Result<Self> {
        let forcing = root.table("forcing", &["body", "bulk_velocity", "control", "direction"])?;
        let body = Formula::read(&forcing, "body", source.dim())?.filter(|body| !body.is_zero());
        let Some(bulk) = forcing.number("bulk_velocity", ANY)? else {
            forcing.ignore(&["control", "direction"], "without `bulk_velocity`");
            return Ok(Self { body, held: None });
        };
        let axis = match forcing.has("direction") {
            true => Some(forcing.choice("direction", &[("x", 0), ("y", 1), ("z", 2)])?),
            false => source.swept_along().or((0..3).find(|&axis| source.repeats_along(axis))),
        };
        let Some(axis) = axis.filter(|&axis| source.repeats_along(axis)) else {
            return Err(forcing.error(
                "bulk_velocity",
                "needs a mesh that is periodic in its direction; otherwise prescribe an inflow",
            ));
        };
        let lagged = forcing.choice("control", &[("exact", false), ("lagged", true)])?;
        Ok(Self { body, held: Some(Held { bulk, axis, lagged }) })
    }

    pub fn control(&self, flow: &Flow) -> Control {
        match self.held {
            None => Control::None,
            Some(Held { bulk, lagged: false, .. }) => Control::Exact(bulk),
            Some(Held { bulk, .. }) => Control::Lagged { bulk, expected: flow.expected_drive() },
        }
    }

    /// The axis of the drive, the bulk velocity and the mesh's motion.
    pub fn stream(&self, flow: &Flow) -> usize {
        self.held.map_or(flow.stream(), |held| held.axis)
    }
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
    pub spin_up: Option<SpinUp>,
    /// Where the start is written, for messages.
    pub place: String,
}

/// Those of `velocity`, `profile` and `from` that count. A start given with `--set` displaces the file's.
fn keys_of_start(section: &Section) -> Vec<&'static str> {
    let given = |overriding: bool| -> Vec<&'static str> {
        let keys = ["velocity", "profile", "from"].into_iter();
        keys.filter(|key| section.get(key).is_some_and(|item| item.is_override() == overriding)).collect()
    };
    if given(true).is_empty() { given(false) } else { given(true) }
}

/// Whether it is a duct or a box with walls, across which a start can be laid.
fn is_bounded(source: &Source, flow: &Flow) -> bool {
    flow.is_duct() || source.grid().is_some_and(|grid| !grid.axes[flow.normal()].periodic)
}

fn profile(section: &Section, source: &Source, flow: &Flow) -> Result<Start> {
    const KEY: &str = "profile";
    if !is_bounded(source, flow) {
        return Err(section.error(KEY, "needs a box with walls, or a duct; give `velocity` instead"));
    }
    if flow.is_duct() && flow.depth.is_none() {
        return Err(section.error(KEY, "is for a duct whose walls are at rest; give `velocity` instead"));
    }
    let is_driven = flow.bulk.is_some() || flow.force.is_some_and(|force| force != 0.0) || flow.wall_sliding() != 0.0;
    if !is_driven {
        section.warn(KEY, "is taken in wall units, since no uniform force, flow rate or sliding wall gives it a scale");
    }

    if section.is(KEY, "reichardt") {
        section.record(KEY, "reichardt");
        return Ok(Start::Reichardt);
    }
    reference::mean_profile(&section.path(KEY)?.unwrap_or_default())
        .map(Start::Profile)
        .map_err(|error| error.at(section.place_of(KEY)).and("a profile is \"reichardt\" or a DNS file"))
}

pub fn initial(root: &Section, source: &Source, flow: &Flow) -> Result<Initial> {
    let section = root.table("initial", &["velocity", "profile", "from", "noise", "modes", "seed", "spin_up"])?;
    let keys = keys_of_start(&section);
    let start = match keys[..] {
        [] => Start::Rest,
        ["velocity"] => Formula::read(&section, "velocity", source.dim())?.map_or(Start::Rest, Start::Velocity),
        ["from"] => section.path("from")?.map_or(Start::Rest, Start::Checkpoint),
        [_] => profile(&section, source, flow)?,
        [first, second, ..] => return Err(section.error(second, format!("and `{first}` exclude each other; keep one"))),
    };
    let place = section.place_of(keys.first().unwrap_or(&"noise")).to_owned();
    if let Start::Checkpoint(_) = start {
        section.ignore(&["noise", "modes", "seed", "spin_up"], "beside `from`");
        return Ok(Initial { start, noise: 0.0, modes: 0.0, seed: 0, spin_up: None, place });
    }

    let (noise, modes) =
        (section.number_or("noise", NOT_NEGATIVE, 0.0)?, section.number_or("modes", NOT_NEGATIVE, 0.0)?);
    if modes > 0.0 && !is_bounded(source, flow) && !source.is_cube() {
        return Err(section.error("modes", "needs a box with walls, a duct or a periodic cube; use `noise` instead"));
    }
    let seed = if noise + modes == 0.0 {
        section.ignore(&["seed"], "without `noise` or `modes`");
        0
    } else {
        section.count_or("seed", 0..=1 << 53, 0)?
    };
    Ok(Initial { start, noise, modes, seed, spin_up: SpinUp::read(&section, source)?, place })
}
