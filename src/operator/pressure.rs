//! The pressure gradient `−(p, div v)` and the continuity equation `−(q, div u)`.

use crate::element::MAX_LOWER;
use crate::parallel::profile::{self, Phase};
use crate::simd::{Real, Simd, dispatch};
use crate::space::{CellValues, Field, Local, Pack, Space};

/// What stands in the rows of the pressure.
#[derive(Clone, Copy)]
pub enum Constraint<'a> {
    /// Nothing: the load is for a momentum equation alone.
    None,
    /// `−B u`, in double precision, with `−Bᵀp` in the momentum rows.
    Residual(&'a Field),
    /// The unknown's pressure times minus a compliance for each of the space's shapes.
    Compliance(&'a [f64]),
}

impl Constraint<'_> {
    /// Writes the load on the solver's pressures.
    pub fn evaluate<T: Real, U: Real>(self, space: &Space, unknown: &Field<U>, load: &mut CellValues<T>) {
        match self {
            Self::None => (),
            Self::Residual(u) => dispatch!(f64, |s| negate_divergence(s, space, u, load)),
            Self::Compliance(compliances) => {
                for (index, row) in load.rows.iter_mut().enumerate() {
                    let (batch, which) = (index / load.stride, index % load.stride);
                    let (shapes, p) = (&space.batches[batch].shapes, space.pressure(unknown, batch, which));
                    *row =
                        std::array::from_fn(|lane| T::nearest(-compliances[shapes[lane] as usize] * p[lane].double()));
                }
            }
        }
    }
}

fn negate_divergence<S: Simd<Real = f64>, T: Real>(s: S, space: &Space, u: &Field, load: &mut CellValues<T>) {
    let (outer, bubbles) = (space.element.outer, space.element.reduction.bubbles);
    let _timer = profile::time(Phase::Convection);
    space.for_packs(s, &mut load.rows, |(velocity, divergence): &mut (Local<S>, [_; MAX_LOWER]), pack, rows| {
        pack.gather(u.nodes(), &mut velocity[..outer]);
        pack.read_rows(&u.inner(pack.batch)[..bubbles], velocity[outer..].as_flattened_mut());
        pack.metrics.divergence.apply(s, velocity.as_flattened(), divergence);
        for (row, lanes) in rows.iter_mut().zip(&*divergence) {
            row[pack.first..].iter_mut().zip(lanes.iter()).for_each(|(to, &from)| *to = T::nearest(-from));
        }
    });
}

/// The solver's pressures in a field.
pub fn pressures<S: Simd>(pack: &Pack<S>, field: &Field<S::Real>) -> [S::Lanes; MAX_LOWER] {
    let mut pressures = [S::ZERO; MAX_LOWER];
    for q in 0..pack.space.element.pressures().len() {
        pressures[q] = pack.read(&pack.space.pressure(field, pack.batch, q));
    }
    pressures
}

pub fn subtract_gradient<S: Simd>(pack: &Pack<S>, field: Option<&Field<S::Real>>, reduced: &mut [S::Lanes]) {
    let Some(field) = field else { return };
    pack.metrics.gradient.add(pack.s, &pack.negated(1.0)[0], &pressures(pack, field), reduced);
}

/// Turns a load on the reduced velocity into the solver's cell vector.
pub fn insert_continuity<S: Simd>(pack: &Pack<S>, continuity: &CellValues<S::Real>, cell: &mut [S::Lanes]) {
    let (element, continuity) = (&pack.space.element, continuity.of(pack.batch));
    let (outer, bubbles) = (3 * element.outer, element.reduction.bubbles);
    if element.has_cell_pressure() {
        cell[outer + bubbles] = pack.read(&continuity[0]);
    } else {
        cell.copy_within(outer..outer + bubbles, outer + 3 * continuity.len());
        for (node, row) in cell[outer..].as_chunks_mut().0.iter_mut().zip(continuity) {
            *node = [pack.read(row), S::ZERO, S::ZERO];
        }
    }
}
