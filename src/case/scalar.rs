//! `[scalar]`, and the scalar's conditions in `[boundary]`.

use super::Case;
use super::boundaries::{Boundary, Condition, LEAK, ODD_TIME};
use super::expression::Expression;
use super::physics::{Formula, Start};
use super::section::{NOT_NEGATIVE, POSITIVE, Section};
use super::source::Source;
use crate::error::Result;
use crate::measure::flow::{Heating, IDENTITY};
use crate::model::{self, Model};
use crate::space::{self, OnScalar, ScalarData, Space};
use crate::text::canonical;

/// The scalar's keys in a section of `[boundary]`.
const KEYS: [&str; 2] = ["scalar", "scalar_flux"];
/// What the source may depend on, and the places of the time and the velocity among that.
const VARIABLES: [&str; 7] = ["x", "y", "z", "t", "u", "v", "w"];
const TIME: usize = 3;
const VELOCITY: std::ops::Range<usize> = 4..7;
/// The eddy viscosity over the eddy diffusivity, unless the case gives it.
const TURBULENT_PRANDTL: f64 = 0.7;

pub struct Scalar {
    diffusivity: f64,
    turbulent_prandtl: f64,
    source: Expression,
    /// Whether the scalar of the run that it starts from, if there is one, takes the place of `initial`.
    pub inherits: bool,
    /// None for zero.
    pub initial: Option<Formula>,
    /// The value or the flux that each section of `[boundary]` gives.
    data: Vec<Option<Formula>>,
    /// One for each patch.
    pub patches: Vec<OnScalar>,
}

fn condition(section: &Section, number: usize) -> Result<(OnScalar, Option<Formula>)> {
    match (Formula::read_scalar(section, "scalar")?, Formula::read_scalar(section, "scalar_flux")?) {
        (Some(_), Some(_)) => Err(section.error("scalar_flux", "and `scalar` exclude each other; keep one")),
        (Some(value), None) => Ok((OnScalar::Value(number), Some(value))),
        (None, Some(flux)) if !flux.is_zero() => Ok((OnScalar::Flux(number), Some(flux))),
        _ => Ok((OnScalar::Insulated, None)),
    }
}

/// Refuses what the scalar cannot do on a patch, and names what is likely to be an oversight.
fn check(root: &Section, source: &Source, patch: usize, boundary: &Boundary, on_scalar: OnScalar) -> Result<()> {
    let name = source.patches()[patch].first().cloned().unwrap_or_else(|| "default".to_owned());
    let (is_value, flux) = (matches!(on_scalar, OnScalar::Value(_)), boundary.condition.flux(source, patch, ODD_TIME));
    match boundary.condition {
        Condition::Interior if on_scalar != OnScalar::Insulated => {
            return Err(root.error("scalar", format!("has a condition on `{name}`, which is \"interior\"; remove one")));
        }
        Condition::Interior => (),
        _ if source.is_inner(patch) && !is_value => {
            let fault = format!("is continuous, and so would pass through the thin wall `{name}`");
            return Err(root.error("scalar", format!("{fault}; give that a value with `scalar`, or a thickness")));
        }
        _ if !is_value && flux.net < -LEAK * flux.bound => {
            root.warn("scalar", format!("has no value where fluid enters; add `scalar` to [boundary.{name}]"));
        }
        _ => (),
    }
    Ok(())
}

/// Where `[boundary.default]` has a condition for the scalar, names the walls whose own section has none.
fn report_insulated_walls(all: &Section, sections: &[Section], boundaries: &[Boundary]) {
    let has_keys = |section: &Section| KEYS.iter().any(|key| section.has(key));
    if !all.keys().zip(sections).any(|(name, section)| canonical(name) == "default" && has_keys(section)) {
        return;
    }
    for (number, (name, section)) in all.keys().zip(sections).enumerate() {
        let is_wall = boundaries.iter().any(|boundary| boundary.is_wall && boundary.section == Some(number));
        if is_wall && !has_keys(section) {
            all.warn(name, "is insulated, since `default` does not reach it; give it `scalar`, or `scalar_flux = 0`");
        }
    }
}

pub fn read(
    root: &Section,
    source: &Source,
    boundaries: &[Boundary],
    model: &Model,
    start: &Start,
) -> Result<Option<Scalar>> {
    let section = root.table("scalar", &["diffusivity", "source", "initial", "turbulent_prandtl"])?;
    let all = root.open_table("boundary")?;
    let sections = all.keys().map(|name| all.open_table(name)).collect::<Result<Vec<_>>>()?;
    if !section.exists() {
        sections.iter().for_each(|boundary| boundary.ignore(&KEYS, "without [scalar]"));
        return Ok(None);
    }
    let conditions = sections.iter().enumerate().map(|(number, boundary)| condition(boundary, number));
    let (kinds, data): (Vec<_>, Vec<_>) = conditions.collect::<Result<_>>()?;
    report_insulated_walls(&all, &sections, boundaries);

    let of_patch = |(patch, boundary): (usize, &Boundary)| {
        let on_scalar = boundary.section.map_or(OnScalar::Insulated, |section| kinds[section]);
        check(root, source, patch, boundary, on_scalar).map(|()| on_scalar)
    };
    let turbulent_prandtl = if model.eddies.is_some() {
        section.number_or("turbulent_prandtl", POSITIVE, TURBULENT_PRANDTL)?
    } else {
        section.ignore(&["turbulent_prandtl"], "without `model.eddy_viscosity`");
        TURBULENT_PRANDTL
    };
    // An `initial` given with `--set` wins over the scalar of `initial.from`.
    let is_overridden = section.get("initial").is_some_and(|item| item.is_override());
    Ok(Some(Scalar {
        diffusivity: section.require("diffusivity", section.number("diffusivity", NOT_NEGATIVE)?, "\"nu/0.71\"")?,
        turbulent_prandtl,
        source: section.expression("source", &VARIABLES)?.unwrap_or(Expression::number(0.0)),
        initial: Formula::read_scalar(&section, "initial")?,
        inherits: !(is_overridden && matches!(start, Start::Checkpoint(_))),
        patches: boundaries.iter().enumerate().map(of_patch).collect::<Result<_>>()?,
        data,
    }))
}

impl Scalar {
    /// Whether its source or a boundary's data depend on one of x, y, z and t.
    pub fn uses(&self, variable: usize) -> bool {
        self.source.uses(variable) || self.data.iter().flatten().any(|data| data.uses(VARIABLES[variable]))
    }

    fn source(&self) -> space::Source {
        let source = self.source.clone();
        if source.is_affine() && !(0..VELOCITY.start).any(|variable| source.uses(variable)) {
            let at = |[u, v, w]: [f64; 3]| source.evaluate(&[0.0, 0.0, 0.0, 0.0, u, v, w]);
            let constant = at([0.0; 3]);
            return space::Source::Affine { constant, slope: IDENTITY.map(|unit| at(unit) - constant) };
        }
        space::Source::General(Box::new(move |[x, y, z], t, [u, v, w]| source.evaluate(&[x, y, z, t, u, v, w])))
    }

    pub fn build(&self, space: &Space) -> model::Scalar {
        let source = self.source();
        let follows_the_flow =
            matches!(source, space::Source::General(_)) && VELOCITY.into_iter().any(|c| self.source.uses(c));
        let boundaries = self.data.iter().map(|data| data.as_ref().map(Formula::function)).collect();
        let data = ScalarData::new(space, source, boundaries, !follows_the_flow && !self.uses(TIME));
        model::Scalar { diffusivity: self.diffusivity, turbulent_prandtl: self.turbulent_prandtl, data }
    }
}

impl Case {
    /// What the statistics need to know of the scalar.
    pub(super) fn heating(&self) -> Option<Heating> {
        let scalar = self.scalar.as_ref()?;
        let passes = |patch: usize| scalar.patches[patch] != OnScalar::Insulated;
        let across = self.outputs.statistics.as_ref().and_then(|statistics| statistics.section);
        let heated = match (across, self.source.grid()) {
            (Some(axis), _) => {
                let is_heated = |(patch, boundary): (usize, &Boundary)| boundary.is_wall && passes(patch);
                let patches: Vec<bool> = self.boundaries.iter().enumerate().map(is_heated).collect();
                let heated = self.source.section(axis, &patches).walls;
                self.section(axis).walls.iter().map(|wall| heated.binary_search(wall).is_ok()).collect()
            }
            (None, Some(grid)) if self.flow.is_plane() => {
                let sides = grid.sides().enumerate().filter(|(_, side)| side / 2 == self.flow.normal());
                sides.map(|(patch, _)| passes(patch)).collect()
            }
            _ => Vec::new(),
        };
        Some(Heating { diffusivity: scalar.diffusivity, has_eddies: self.model.eddies.is_some(), heated })
    }
}
