//! `[solver]`.

use super::geometry::ElementChoice;
use super::mesh_source::MeshSource;
use super::scalar::Scalar;
use super::table::{Allowed, Table};
use crate::element::Family;
use crate::error::Result;
use crate::solver::{Coarse, Method, Options, Precision};
use crate::stepping::Parameters;

const LOOSEST: f64 = 0.1;
/// Lengths and times within this factor of one keep every product of the kernels in the range of single precision.
const SINGLE_RANGE: f64 = 1e5;
/// Single precision rounds the whole weight of a buoyant scalar. Beyond this many times its differences, that would
/// swamp a weak motion.
const FAR_FROM_ZERO: f64 = 5.0;

/// None for "auto", which needs the whole case.
fn method(table: &Table, source: &MeshSource, element: ElementChoice, coarse: Coarse) -> Result<Option<Method>> {
    let methods = [Method::Fourier, Method::Substructuring, Method::TwoLevel(coarse)];
    let choices: Vec<_> =
        [("auto", None)].into_iter().chain(methods.map(|method| (method.name(), Some(method)))).collect();
    match table.choice("method", &choices)? {
        Some(Method::Fourier) if source.repeats().is_empty() => {
            let needs = "needs an extrusion, or a box that is uniform and periodic along an axis, with a `model.alpha` that is too";
            Err(table.error("method", format!("= \"fourier\" {needs}; use \"auto\"")))
        }
        Some(Method::TwoLevel(_)) if element.family != Family::ScottVogelius => {
            Err(table.error("method", "= \"two-level\" needs Scott-Vogelius elements; use \"auto\""))
        }
        method => Ok(method),
    }
}

/// What rounding the viscous term adds to a step, as a share of the velocity. It grows with the stiffness of the
/// thinnest cell, against the inertia that absorbs it.
fn noise_in_single(source: &MeshSource, element: ElementChoice, model: &Parameters) -> f64 {
    let diffusion = model.nu * (model.deconvolution + 1) as f64 + model.grad_div;
    let finest = source.thickness() / (2 * element.degree) as f64;
    (f64::from(f32::EPSILON) * diffusion * model.dt / finest.powi(2)).min(LOOSEST)
}

/// If the method is still to be chosen, the coarse solver that it would get comes too.
pub fn read(
    root: &Table,
    source: &MeshSource,
    element: ElementChoice,
    model: &Parameters,
    scalar: Option<&Scalar>,
) -> Result<(Options, Option<Coarse>)> {
    let table = root.table("solver", &["tolerance", "method", "coarse", "precision"])?;
    let mut tolerance =
        table.number_or("tolerance", Allowed(|x| (1e-15..=LOOSEST).contains(&x), "from 1e-15 to 0.1"), 1e-8)?;
    let coarse = table
        .choice("coarse", &[("auto", Coarse::Automatic), ("builtin", Coarse::Builtin), ("petsc", Coarse::Petsc)])?;
    let method = method(&table, source, element, coarse)?;

    let tightest = noise_in_single(source, element, model).max(Precision::TIGHTEST_MIXED_TOLERANCE);
    let in_range = [source.width(), model.dt].iter().all(|scale| (1.0 / SINGLE_RANGE..=SINGLE_RANGE).contains(scale));
    let is_swamped = scalar.filter(|_| model.is_buoyant()).is_some_and(|scalar| {
        let ([low, high], depth) = (scalar.span(source), source.extent_along(model.buoyancy));
        scalar.difference(source, depth).is_some_and(|difference| (low + high).abs() / 2.0 > FAR_FROM_ZERO * difference)
    });
    let suits = tolerance >= tightest && !is_swamped && in_range && element.family == Family::ScottVogelius;
    let precisions = [("auto", None), ("double", Some(Precision::Double)), ("mixed", Some(Precision::Mixed))];
    let automatic = if suits { Precision::Mixed } else { Precision::Double };
    let precision = table.choice("precision", &precisions)?.unwrap_or(automatic);
    if precision == Precision::Mixed && is_swamped {
        let fault = "= \"mixed\" rounds the buoyancy of a scalar that is far larger than its differences";
        table.warn("precision", format!("{fault}; measure the scalar from its mean, or use \"double\""));
    }
    if precision == Precision::Mixed && tolerance < tightest {
        let message = format!("= \"mixed\" cannot reach a tolerance of {tolerance:e}, and solves to {tightest:.1e}");
        table.warn("precision", format!("{message}; raise `solver.tolerance`, or use \"double\""));
        tolerance = table.record("tolerance", tightest);
    }
    Ok((
        Options { method: method.unwrap_or(Method::Fourier), tolerance, precision },
        method.is_none().then_some(coarse),
    ))
}
