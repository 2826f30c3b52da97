//! The operands of an equation: each of its sums formed once on the nodes, and rounded only then.
//!
//! A time derivative is a small difference of large levels, which single precision could not take.

use arrayvec::ArrayVec;

use super::eddy_viscosity::EddyLaw;
use super::equation::{Equation, Loads, MAX_KNOWN, NEW, Sum};
use super::pressure::Constraint;
use crate::mesh::Point;
use crate::simd::Real;
use crate::space::{AnyField, CellValues, Field, Form, Space};

/// The most sums in one equation that are not multiples of each other.
pub const MAX_SLOTS: usize = 8;

/// `factor` times the sum in a slot, plus a constant.
#[derive(Clone, Copy)]
pub struct Operand {
    pub slot: usize,
    pub factor: f64,
    pub constant: Point,
}

pub struct ConvectionTerm {
    pub velocity: Operand,
    pub vorticity: Option<Operand>,
    pub carrier: Operand,
    /// Whether the unknown is in `velocity`, and not in `carrier`.
    pub turns_unknown: bool,
}

pub struct EddyTerm {
    pub law: EddyLaw,
    pub known: Operand,
    pub strained: Operand,
}

/// A field with its weight.
pub type Part<'a, T> = (f64, &'a Field<T>);

/// The terms of an `Equation` that are not zero.
pub struct Operands<'a, T> {
    /// A sum has a part of each form, or of one, or none.
    pub slots: ArrayVec<[Option<Part<'a, T>>; 2], MAX_SLOTS>,
    pub mass: Option<Operand>,
    pub stiffness: Option<Operand>,
    pub smoothing: Option<Operand>,
    pub grad_div: Option<Operand>,
    pub curl: Option<Operand>,
    pub convections: ArrayVec<ConvectionTerm, 2>,
    pub eddy_stress: Option<EddyTerm>,
    pub coriolis: Option<(Point, Operand)>,
    pub loads: Loads<'a>,
    pub buoyancy: Option<(Point, &'a Field<T>)>,
    pub base: Option<Operand>,
    /// The field whose pressure acts on the momentum.
    pub pressure: Option<&'a Field<T>>,
    /// Whether there is a constraint, and its load on the solver's pressures.
    pub is_coupled: bool,
    pub continuity: &'a CellValues<T>,
}

type Summands<'a> = ArrayVec<(f64, AnyField<'a>), { MAX_KNOWN + 1 }>;

/// The distinct sums of an equation, each scaled so that its first weight is one.
struct Slots<'a, U> {
    unknown: &'a Field<U>,
    sums: ArrayVec<Summands<'a>, MAX_SLOTS>,
}

impl<'a, U: Real> Slots<'a, U> {
    fn operand(&mut self, sum: &Sum<'a>) -> Operand {
        let unknown = (sum.unknown != 0.0).then(|| (sum.unknown, self.unknown.into()));
        let mut terms: Summands = unknown.into_iter().chain(sum.known()).collect();
        let factor = terms.first().map_or(1.0, |term| term.0);
        terms.iter_mut().for_each(|term| term.0 /= factor);
        // Multiples of one sum may have rounded differently.
        let is_alike = |(a, b): (&(f64, AnyField), &(f64, AnyField))| a.1.is(b.1) && (a.0 / b.0 - 1.0).abs() < 1e-15;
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

/// Storage for the sums of an equation. It grows to what the equations need, and then allocates no more.
pub struct OperandBuffer<T> {
    /// For each form.
    fields: [Vec<Field<T>>; 2],
    scalar: Option<Field<T>>,
    continuity: CellValues<T>,
}

impl<T: Real> OperandBuffer<T> {
    pub fn new(space: &Space) -> Self {
        Self {
            fields: Default::default(),
            scalar: None,
            continuity: space.cell_values(space.element.pressures().len()),
        }
    }

    /// Forms the sums of an equation, with `unknown` for its unknown.
    pub fn form<'a, U: Real>(
        &'a mut self,
        space: &Space,
        equation: &Equation<'a>,
        unknown: &'a Field<U>,
        constraint: Constraint,
    ) -> Operands<'a, T> {
        let mut slots = Slots { unknown, sums: ArrayVec::new() };
        // The plainest sums come first, since a later one that has their field need not read it again.
        let convections = equation.convections.iter().map(|convection| ConvectionTerm {
            velocity: slots.operand(&convection.velocity),
            vorticity: convection.vorticity.map(|vorticity| slots.operand(&vorticity.into())),
            carrier: slots.operand(&convection.carrier),
            turns_unknown: convection.velocity.unknown != 0.0,
        });
        let (convections, loads) = (convections.collect(), equation.loads.clone());
        let [base, mass, stiffness, smoothing, curl] =
            [&equation.base, &equation.mass, &equation.stiffness, &equation.smoothing, &equation.curl]
                .map(|s| slots.unless_zero(s));
        let grad_div = (!space.element.has_cell_pressure()).then(|| slots.unless_zero(&equation.grad_div)).flatten();
        let eddy_stress = equation.eddy_stress.map(|eddy_stress| EddyTerm {
            law: eddy_stress.law,
            known: slots.operand(&eddy_stress.known),
            strained: slots.operand(&eddy_stress.strained),
        });
        let coriolis = equation.coriolis.map(|(rotation, velocity)| (rotation, slots.operand(&velocity)));
        let pressure = matches!(constraint, Constraint::Residual(_)).then(|| slots.operand(&NEW).slot);

        constraint.evaluate(space, unknown, &mut self.continuity);
        let Self { fields: [reduced, full], scalar, continuity } = self;
        let buoyancy = equation.buoyancy.map(|(direction, sum)| {
            let scalar = scalar.get_or_insert_with(|| space.zeros(Form::Scalar));
            scalar.set(sum.known());
            (direction, &*scalar)
        });
        let [mut reduced, mut full] = [(reduced, Form::Reduced), (full, Form::Full)]
            .map(|(fields, form)| parts(space, fields, form, &slots.sums));
        let slots: ArrayVec<_, _> = reduced.drain(..).zip(full.drain(..)).map(Into::into).collect();
        let pressure = pressure.and_then(|slot| <[_; 2]>::into_iter(slots[slot]).next().flatten()).map(|part| part.1);
        Operands {
            slots,
            mass,
            stiffness,
            smoothing,
            grad_div,
            curl,
            convections,
            eddy_stress,
            coriolis,
            loads,
            buoyancy,
            base,
            pressure,
            is_coupled: !matches!(constraint, Constraint::None),
            continuity,
        }
    }
}

/// The part of each sum that has one form.
fn parts<'a, T: Real>(
    space: &Space,
    fields: &'a mut Vec<Field<T>>,
    form: Form,
    sums: &[Summands<'a>],
) -> ArrayVec<Option<Part<'a, T>>, MAX_SLOTS> {
    let of_form = |terms: &Summands<'a>| terms.iter().copied().filter(|term| term.1.form == form).collect::<Summands>();
    // A field of the right precision needs no copy.
    let as_it_is = |terms: &[(f64, AnyField<'a>)]| match *terms {
        [(weight, field)] => Some((weight, field.get()?)),
        _ => None,
    };
    let needed = sums.iter().map(of_form).filter(|terms| !terms.is_empty() && as_it_is(terms).is_none()).count();
    fields.resize_with(needed.max(fields.len()), || space.zeros(form));
    let mut fields = fields.iter_mut();
    let part = |terms: Summands<'a>| {
        as_it_is(&terms).or_else(|| {
            let field = (!terms.is_empty()).then(|| fields.next())??;
            field.set(terms);
            Some((1.0, &*field))
        })
    };
    sums.iter().map(of_form).map(part).collect()
}
