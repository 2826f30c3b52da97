//! An equation as the kernels read it: each of its sums formed once on the nodes, and rounded only then.
//!
//! A time derivative is a small difference of large levels, which single precision could not take.

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::batch::{BATCH, Row};
use super::equation::MAX_KNOWN;
use super::simd::{Real, Simd, dispatch};
use super::{EddyLaw, Equation, Field, Force, Form, GRAIN, Known, NEW, Space, Sum};
use crate::element::{MAX_LOWER, MAX_NODES};
use crate::mesh::Point;
use crate::parallel::profile::{self, Phase};

/// The most sums in one equation that are not multiples of each other.
pub const MAX_SLOTS: usize = 7;

/// `factor` times the sum in a slot, plus a constant.
#[derive(Clone, Copy)]
pub struct Operand {
    pub slot: usize,
    pub factor: f64,
    pub constant: Point,
}

pub struct RotationOperands {
    pub velocity: Operand,
    pub vorticity: Option<Operand>,
    pub carrier: Operand,
    /// Whether the unknown is in `velocity`, and not in `carrier`.
    pub turns_unknown: bool,
}

pub struct EddyOperands {
    pub law: EddyLaw,
    pub known: Operand,
    pub strained: Operand,
}

/// A field with its weight.
pub type Part<'a, T> = (f64, &'a Field<T>);

/// The terms of an `Equation` that are not zero.
pub struct Formed<'a, T> {
    /// A sum has a part of each form, or of one, or none.
    pub slots: ArrayVec<[Option<Part<'a, T>>; 2], MAX_SLOTS>,
    pub mass: Option<Operand>,
    pub stiffness: Option<Operand>,
    pub smoothing: Option<Operand>,
    pub grad_div: Option<Operand>,
    pub curl: Option<Operand>,
    pub rotations: ArrayVec<RotationOperands, 2>,
    pub eddies: Option<EddyOperands>,
    pub force: Option<&'a Force>,
    pub base: Option<Operand>,
    /// The field whose pressure acts on the momentum.
    pub pressure: Option<&'a Field<T>>,
    /// `[batch][pressure]`: the load on the solver's pressures.
    pub continuity: &'a [Row<T>],
}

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

type Terms<'a> = ArrayVec<(f64, Known<'a>), { MAX_KNOWN + 1 }>;

/// The distinct sums of an equation, each scaled so that its first weight is one.
struct Slots<'a, U> {
    unknown: &'a Field<U>,
    sums: ArrayVec<Terms<'a>, MAX_SLOTS>,
}

impl<'a, U: Real> Slots<'a, U> {
    fn operand(&mut self, sum: &Sum<'a>) -> Operand {
        let unknown = (sum.unknown != 0.0).then(|| (sum.unknown, self.unknown.into()));
        let mut terms: Terms = unknown.into_iter().chain(sum.known()).collect();
        let factor = terms.first().map_or(1.0, |term| term.0);
        terms.iter_mut().for_each(|term| term.0 /= factor);
        // Multiples of one sum may have rounded differently.
        let is_alike = |(a, b): (&(f64, Known), &(f64, Known))| a.1.is(b.1) && (a.0 / b.0 - 1.0).abs() < 1e-15;
        let slot =
            self.sums.iter().position(|other| other.len() == terms.len() && other.iter().zip(&terms).all(is_alike));
        let slot = slot.unwrap_or_else(|| {
            self.sums.push(terms);
            self.sums.len() - 1
        });
        Operand { slot, factor, constant: sum.constant }
    }

    fn unless_zero(&mut self, sum: &Sum<'a>) -> Option<Operand> {
        (!sum.is_zero()).then(|| self.operand(sum))
    }
}

/// Room for the sums of an equation. It grows to what the equations need, and then allocates no more.
pub struct Operands<T> {
    /// For each form.
    fields: [Vec<Field<T>>; 2],
    continuity: Vec<Row<T>>,
}

impl<T: Real> Operands<T> {
    pub fn new(space: &Space) -> Self {
        let continuity = vec![[T::ZERO; BATCH]; space.batches.len() * space.element.pressures().len()];
        Self { fields: Default::default(), continuity }
    }

    /// Forms the sums of an equation, with `unknown` for its unknown.
    pub fn form<'a, U: Real>(
        &'a mut self,
        space: &Space,
        equation: &Equation<'a>,
        unknown: &'a Field<U>,
        constraint: Constraint,
    ) -> Formed<'a, T> {
        let mut slots = Slots { unknown, sums: ArrayVec::new() };
        // The plainest sums come first, since a later one that has their field need not read it again.
        let rotations = equation.rotations.iter().map(|rotation| RotationOperands {
            velocity: slots.operand(&rotation.velocity),
            vorticity: rotation.vorticity.map(|vorticity| slots.operand(&vorticity.into())),
            carrier: slots.operand(&rotation.carrier),
            turns_unknown: rotation.velocity.unknown != 0.0,
        });
        let rotations = rotations.collect();
        let [base, mass, stiffness, smoothing, curl] =
            [&equation.base, &equation.mass, &equation.stiffness, &equation.smoothing, &equation.curl]
                .map(|s| slots.unless_zero(s));
        let grad_div = (!space.element.has_cell_pressure()).then(|| slots.unless_zero(&equation.grad_div)).flatten();
        let eddies = equation.eddies.map(|eddies| EddyOperands {
            law: eddies.law,
            known: slots.operand(&eddies.known),
            strained: slots.operand(&eddies.strained),
        });
        let pressure = matches!(constraint, Constraint::Residual(_)).then(|| slots.operand(&NEW).slot);

        match constraint {
            Constraint::None => (),
            Constraint::Residual(u) => dispatch!(f64, |s| self.negate_divergence(s, space, u)),
            Constraint::Compliance(compliances) => self.weigh_pressure(space, unknown, compliances),
        }
        let Self { fields: [reduced, full], continuity } = self;
        let [mut reduced, mut full] = [(reduced, Form::Reduced), (full, Form::Full)]
            .map(|(fields, form)| parts(space, fields, form, &slots.sums));
        let slots: ArrayVec<_, _> = reduced.drain(..).zip(full.drain(..)).map(Into::into).collect();
        let pressure = pressure.and_then(|slot| <[_; 2]>::into_iter(slots[slot]).next().flatten()).map(|part| part.1);
        Formed {
            slots,
            mass,
            stiffness,
            smoothing,
            grad_div,
            curl,
            rotations,
            eddies,
            force: equation.force,
            base,
            pressure,
            continuity,
        }
    }

    fn negate_divergence<S: Simd<Real = f64>>(&mut self, s: S, space: &Space, u: &Field) {
        let (outer, bubbles) = (space.element.outer, space.element.reduction.bubbles);
        let _timer = profile::time(Phase::Convection);
        let batches = self.continuity.par_chunks_mut(space.element.pressures().len()).enumerate().with_min_len(GRAIN);
        batches.for_each_init(
            || ([S::NO_VECTOR; MAX_NODES], [S::ZERO; MAX_LOWER]),
            |(velocity, divergence), (batch, rows)| {
                for pack in space.packs(s, batch) {
                    pack.gather(u.nodes(), &mut velocity[..outer]);
                    pack.read_rows(&u.inner(batch)[..bubbles], velocity[outer..].as_flattened_mut());
                    pack.frame.divergence.apply(s, velocity.as_flattened(), divergence);
                    for (row, lanes) in rows.iter_mut().zip(&*divergence) {
                        row[pack.first..].iter_mut().zip(lanes.iter()).for_each(|(to, &from)| *to = T::nearest(-from));
                    }
                }
            },
        );
    }

    fn weigh_pressure<U: Real>(&mut self, space: &Space, field: &Field<U>, compliances: &[f64]) {
        let count = space.element.pressures().len();
        for (index, row) in self.continuity.iter_mut().enumerate() {
            let (shapes, pressures) =
                (&space.batches[index / count].shapes, space.pressure(field, index / count, index % count));
            *row =
                std::array::from_fn(|lane| T::nearest(-compliances[shapes[lane] as usize] * pressures[lane].double()));
        }
    }
}

/// The part of each sum that has one form.
fn parts<'a, T: Real>(
    space: &Space,
    fields: &'a mut Vec<Field<T>>,
    form: Form,
    sums: &[Terms<'a>],
) -> ArrayVec<Option<Part<'a, T>>, MAX_SLOTS> {
    let of_form = |terms: &Terms<'a>| terms.iter().copied().filter(|term| term.1.form == form).collect::<Terms>();
    // A field of the right precision needs no copy.
    let as_it_is = |terms: &[(f64, Known<'a>)]| match *terms {
        [(weight, field)] => Some((weight, field.get()?)),
        _ => None,
    };
    let needed = sums.iter().map(of_form).filter(|terms| !terms.is_empty() && as_it_is(terms).is_none()).count();
    fields.resize_with(needed.max(fields.len()), || space.zeros(form));
    let mut fields = fields.iter_mut();
    let part = |terms: Terms<'a>| {
        as_it_is(&terms).or_else(|| {
            let field = (!terms.is_empty()).then(|| fields.next())??;
            field.set(terms);
            Some((1.0, &*field))
        })
    };
    sums.iter().map(of_form).map(part).collect()
}
