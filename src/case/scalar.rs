//! `[scalar]`, and the scalar's conditions in `[boundary]`.

use super::boundaries::{Boundary, Condition, LEAK, ODD_TIME};
use super::expression::Expression;
use super::formula::Formula;
use super::initial::Start;
use super::mesh_source::MeshSource;
use super::table::{NOT_NEGATIVE, POSITIVE, Table};
use crate::error::Result;
use crate::measure::IDENTITY;
use crate::mesh::norm;
use crate::operator::{Gain, ScalarBoundary, ScalarData, ScalarSource, SourceField, SourceTerm};
use crate::space::{Function, OnScalar, Space};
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

/// A source with more functions of the time than this is not separated, since each doubles its terms.
const MOST_PARTS: usize = 2;
/// Above this Péclet number, an outflow's cells cannot hold the layer that a fixed value would make.
const LAYER_PECLET: f64 = 8.0;

pub struct Scalar {
    pub diffusivity: f64,
    turbulent_prandtl: f64,
    source: Expression,
    /// Whether the scalar of the run that it starts from, if there is one, takes the place of `initial`.
    pub inherits: bool,
    /// None for zero.
    pub initial: Option<Formula>,
    /// The amplitude of the white noise on that, and on an inherited scalar.
    pub noise: [f64; 2],
    /// The value or the flux that each table of `[boundary]` gives.
    pub data: Vec<Option<Formula>>,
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

/// Whether the fluid that the inlets bring leaves so fast that it cannot take on a value at an outflow.
fn outruns_diffusion(source: &MeshSource, boundaries: &[Boundary], outflow: usize, diffusivity: f64) -> bool {
    let patches = || boundaries.iter().map(|boundary| &boundary.condition).enumerate();
    let outflows = patches().filter(|(_, condition)| matches!(condition, Condition::Outflow));
    let area: f64 = outflows.flat_map(|(patch, _)| source.facets(patch)).map(|facet| norm(facet.normal)).sum();
    let flow =
        |time: f64| patches().map(|(patch, condition)| condition.flux(source, patch, time).net).sum::<f64>().abs();
    // Times in units of that of diffusion across a cell, so that the case's own units do not matter.
    let depth = source.depth_at(outflow);
    let times = [0.0, 0.01, 0.1, 1.0, 10.0, 100.0].map(|share| share * ODD_TIME * depth * depth / diffusivity);
    diffusivity == 0.0 || times.into_iter().any(|time| flow(time) / area * depth >= LAYER_PECLET * diffusivity)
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
    let table = root.table("scalar", &["diffusivity", "source", "initial", "noise", "turbulent_prandtl"])?;
    let all = root.open_table("boundary")?;
    let tables = all.keys().map(|name| all.open_table(name)).collect::<Result<Vec<_>>>()?;
    if !table.exists() {
        tables.iter().for_each(|boundary| boundary.ignore(&KEYS, "without [scalar]"));
        return Ok(None);
    }
    let conditions = tables.iter().enumerate().map(|(number, boundary)| condition(boundary, number));
    let (kinds, data): (Vec<_>, Vec<_>) = conditions.collect::<Result<_>>()?;
    report_insulated_walls(&all, &tables, boundaries);

    let diffusivity = table.require("diffusivity", table.number("diffusivity", NOT_NEGATIVE)?, "\"nu/0.71\"")?;
    let of_patch = |(patch, boundary): (usize, &Boundary)| {
        let on_scalar = match (boundary.table.map_or(OnScalar::Insulated, |table| kinds[table]), &boundary.condition) {
            (OnScalar::Value(number), Condition::Outflow)
                if outruns_diffusion(source, boundaries, patch, diffusivity) =>
            {
                OnScalar::Entering(number)
            }
            (given, _) => given,
        };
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
    // A `from` of `--set` displaces the file's noise, and a spin-up has had it already.
    let noise = table.number("noise", NOT_NEGATIVE)?.unwrap_or(0.0);
    let is_displaced = root.open_table("initial")?.is_override("from") && !table.is_override("noise");
    let disturbs_inherited = matches!(start, Start::File(_)) && !is_displaced;
    Ok(Some(Scalar {
        diffusivity,
        turbulent_prandtl,
        source: table.expression("source", &VARIABLES)?.unwrap_or(Expression::number(0.0)),
        initial: Formula::read_scalar(&table, "initial")?,
        noise: [noise, if disturbs_inherited { noise } else { 0.0 }],
        inherits: !(is_overridden && matches!(start, Start::File(_))),
        patches: boundaries.iter().enumerate().map(of_patch).collect::<Result<_>>()?,
        data,
    }))
}

fn field(source: Expression) -> SourceField {
    let branch = source.has_branches(&[0, 1, 2]).then(|| source.clone()).map(|source| -> Gain<[u64; 2]> {
        Box::new(move |[x, y, z], t, [u, v, w]| {
            let reading = source.read(&[x, y, z, t, u, v, w]);
            [reading.side, reading.bend]
        })
    });
    SourceField { gain: Box::new(move |[x, y, z], t, [u, v, w]| source.evaluate(&[x, y, z, t, u, v, w])), branch }
}

impl Scalar {
    /// Whether its source or a boundary's data depend on one of x, y, z and t.
    pub fn uses(&self, variable: usize) -> bool {
        self.source.uses(variable) || self.data.iter().flatten().any(|data| data.uses(VARIABLES[variable]))
    }

    pub fn is_steady(&self) -> bool {
        !self.uses(TIME)
    }

    pub fn uniform_source(&self) -> Option<f64> {
        self.source.constant()
    }

    pub fn has_source(&self) -> bool {
        self.uniform_source() != Some(0.0)
    }

    /// The value or the flux of a patch, unless it is insulated.
    pub fn data_of(&self, patch: usize) -> Option<Function> {
        match self.patches[patch] {
            OnScalar::Value(number) | OnScalar::Entering(number) | OnScalar::Flux(number) => {
                self.data[number].as_ref().map(Formula::function)
            }
            OnScalar::Insulated => None,
        }
    }

    /// Whether nothing feeds it, so that it stays within the range of its start and its boundary values.
    pub fn is_bounded(&self) -> bool {
        !self.has_source() && !self.patches.iter().any(|patch| matches!(patch, OnScalar::Flux(_)))
    }

    pub fn source_formula(&self) -> Formula {
        Formula(vec![self.source.clone()])
    }

    fn source(&self) -> ScalarSource {
        let source = self.source.clone();
        if source.is_affine() && !(0..VELOCITY.start).any(|variable| source.uses(variable)) {
            let at = |[u, v, w]: [f64; 3]| source.evaluate(&[0.0, 0.0, 0.0, 0.0, u, v, w]);
            let constant = at([0.0; 3]);
            return ScalarSource::Affine { constant, slope: IDENTITY.map(|unit| at(unit) - constant) };
        }
        let parts = source.parts_in(TIME);
        if source.mixes(TIME) || VELOCITY.into_iter().any(|c| source.uses(c)) || parts.len() > MOST_PARTS {
            return ScalarSource::General(field(source));
        }
        // It is linear in each part, and so follows from its values where each is zero or one.
        let term = |corner: usize| {
            let (is_one, parts) = (move |part: usize| corner >> part & 1 == 1, parts.clone());
            let weight = move |part: usize, value: f64| if is_one(part) { value } else { 1.0 - value };
            SourceTerm {
                field: field(source.with_parts(TIME, |part| is_one(part).into())),
                factor: Box::new(move |t| {
                    (0..parts.len()).map(|k| weight(k, parts[k].evaluate(&[0.0, 0.0, 0.0, t]))).product()
                }),
            }
        };
        ScalarSource::Separated((0..1 << parts.len()).map(term).collect())
    }

    pub fn build(&self, space: &Space) -> ScalarProblem {
        let source = self.source();
        let follows_the_flow =
            matches!(source, ScalarSource::General(_)) && VELOCITY.into_iter().any(|c| self.source.uses(c));
        let boundary = |data: &Formula| ScalarBoundary {
            function: data.function(),
            branch: data.branch(),
            is_steady: !data.uses("t"),
        };
        let boundaries = self.data.iter().map(|data| data.as_ref().map(boundary)).collect();
        let data = ScalarData::new(space, source, boundaries, !follows_the_flow && self.is_steady());
        ScalarProblem { diffusivity: self.diffusivity, turbulent_prandtl: self.turbulent_prandtl, data }
    }
}
