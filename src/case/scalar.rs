//! `[scalar]`, and the scalar's conditions in `[boundary]`.

use super::boundaries::{Boundary, Condition, LEAK, ODD_TIME};
use super::expression::Expression;
use super::formula::Formula;
use super::initial::Start;
use super::mesh_source::MeshSource;
use super::table::{NOT_NEGATIVE, POSITIVE, Table};
use crate::error::Result;
use crate::measure::IDENTITY;
use crate::operator::{ScalarData, ScalarSource};
use crate::space::{OnScalar, Space};
use crate::stepping::{Parameters, ScalarProblem};
use crate::text::canonical;

/// The scalar's keys in a table of `[boundary]`.
const KEYS: [&str; 2] = ["scalar", "scalar_flux"];
/// What the source may depend on, and the places of the time and the velocity among that.
const VARIABLES: [&str; 7] = ["x", "y", "z", "t", "u", "v", "w"];
const TIME: usize = 3;
const VELOCITY: std::ops::Range<usize> = 4..7;
/// The eddy viscosity over the eddy diffusivity, unless the case gives it.
const TURBULENT_PRANDTL: f64 = 0.7;

pub struct Scalar {
    pub diffusivity: f64,
    turbulent_prandtl: f64,
    source: Expression,
    /// Whether the scalar of the run that it starts from, if there is one, takes the place of `initial`.
    pub inherits: bool,
    /// None for zero.
    pub initial: Option<Formula>,
    /// The value or the flux that each table of `[boundary]` gives.
    data: Vec<Option<Formula>>,
    /// One for each patch.
    pub patches: Vec<OnScalar>,
}

fn condition(table: &Table, number: usize) -> Result<(OnScalar, Option<Formula>)> {
    match (Formula::read_scalar(table, "scalar")?, Formula::read_scalar(table, "scalar_flux")?) {
        (Some(_), Some(_)) => Err(table.error("scalar_flux", "and `scalar` exclude each other; keep one")),
        (Some(value), None) => Ok((OnScalar::Value(number), Some(value))),
        (None, Some(flux)) if !flux.is_zero() => Ok((OnScalar::Flux(number), Some(flux))),
        _ => Ok((OnScalar::Insulated, None)),
    }
}

/// Refuses what the scalar cannot do on a patch, and names what is likely to be an oversight.
fn check(root: &Table, source: &MeshSource, patch: usize, boundary: &Boundary, on_scalar: OnScalar) -> Result<()> {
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

/// Where `[boundary.default]` has a condition for the scalar, names the walls whose own table has none.
fn report_insulated_walls(all: &Table, tables: &[Table], boundaries: &[Boundary]) {
    let has_keys = |table: &Table| KEYS.iter().any(|key| table.has(key));
    if !all.keys().zip(tables).any(|(name, table)| canonical(name) == "default" && has_keys(table)) {
        return;
    }
    for (number, (name, table)) in all.keys().zip(tables).enumerate() {
        let is_wall = boundaries.iter().any(|boundary| boundary.is_wall && boundary.table == Some(number));
        if is_wall && !has_keys(table) {
            all.warn(name, "is insulated, since `default` does not reach it; give it `scalar`, or `scalar_flux = 0`");
        }
    }
}

pub fn read(
    root: &Table,
    source: &MeshSource,
    boundaries: &[Boundary],
    model: &Parameters,
    start: &Start,
) -> Result<Option<Scalar>> {
    let table = root.table("scalar", &["diffusivity", "source", "initial", "turbulent_prandtl"])?;
    let all = root.open_table("boundary")?;
    let tables = all.keys().map(|name| all.open_table(name)).collect::<Result<Vec<_>>>()?;
    if !table.exists() {
        tables.iter().for_each(|boundary| boundary.ignore(&KEYS, "without [scalar]"));
        return Ok(None);
    }
    let conditions = tables.iter().enumerate().map(|(number, boundary)| condition(boundary, number));
    let (kinds, data): (Vec<_>, Vec<_>) = conditions.collect::<Result<_>>()?;
    report_insulated_walls(&all, &tables, boundaries);

    let of_patch = |(patch, boundary): (usize, &Boundary)| {
        let on_scalar = boundary.table.map_or(OnScalar::Insulated, |table| kinds[table]);
        check(root, source, patch, boundary, on_scalar).map(|()| on_scalar)
    };
    let turbulent_prandtl = if model.eddy_law.is_some() {
        table.number_or("turbulent_prandtl", POSITIVE, TURBULENT_PRANDTL)?
    } else {
        table.ignore(&["turbulent_prandtl"], "without `model.eddy_viscosity`");
        TURBULENT_PRANDTL
    };
    // An `initial` given with `--set` wins over the scalar of `initial.from`.
    let is_overridden = table.get("initial").is_some_and(|item| item.is_override());
    Ok(Some(Scalar {
        diffusivity: table.require("diffusivity", table.number("diffusivity", NOT_NEGATIVE)?, "\"nu/0.71\"")?,
        turbulent_prandtl,
        source: table.expression("source", &VARIABLES)?.unwrap_or(Expression::number(0.0)),
        initial: Formula::read_scalar(&table, "initial")?,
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

    fn source(&self) -> ScalarSource {
        let source = self.source.clone();
        if source.is_affine() && !(0..VELOCITY.start).any(|variable| source.uses(variable)) {
            let at = |[u, v, w]: [f64; 3]| source.evaluate(&[0.0, 0.0, 0.0, 0.0, u, v, w]);
            let constant = at([0.0; 3]);
            return ScalarSource::Affine { constant, slope: IDENTITY.map(|unit| at(unit) - constant) };
        }
        ScalarSource::General(Box::new(move |[x, y, z], t, [u, v, w]| source.evaluate(&[x, y, z, t, u, v, w])))
    }

    pub fn build(&self, space: &Space) -> ScalarProblem {
        let source = self.source();
        let follows_the_flow =
            matches!(source, ScalarSource::General(_)) && VELOCITY.into_iter().any(|c| self.source.uses(c));
        let boundaries = self.data.iter().map(|data| data.as_ref().map(Formula::function)).collect();
        let data = ScalarData::new(space, source, boundaries, !follows_the_flow && !self.uses(TIME));
        ScalarProblem { diffusivity: self.diffusivity, turbulent_prandtl: self.turbulent_prandtl, data }
    }
}
