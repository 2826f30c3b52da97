//! The augmented-Lagrangian block preconditioner.
//!
//! It inverts `P = [A Bᵀ; B −W/γ]`, where `A` is the constant operator and `W` is the lumped pressure
//! mass. Eliminating a cell's pressure leaves the velocity block `A + γ BᵀW⁻¹B` and the Schur complement `−W/γ`;
//! a continuous pressure stays in the factor. The augmentation is only here: residuals are those of the plain system.

use faer::Mat;

use super::condensation::StaticCondensation;
use super::flat_cells::worst_condition;
use super::options::Method;
use super::preconditioner::{Dirichlet, Role};
use crate::error::{Error, Result};
use crate::mesh::Geometry;
use crate::operator::{Coefficients, Constraint, Equation, OperandBuffer};
use crate::parallel::profile::Phase;
use crate::simd::Real;
use crate::space::{Field, Form, Space};

/// A drive that moves less than this share of what it would without walls moves only what the penalty lets through.
const BLOCKED: f64 = 1e-4;

/// Beyond this `ν Δt/h²` in any cell, the coarse space needs the linear fields. Without them, the condition number is
/// about `BUBBLES` times that.
pub const VISCOUS: f64 = 1.0;
const BUBBLES: f64 = 75.0;

/// `A`, and γ over its scale.
#[derive(Clone, Copy)]
pub struct Operator {
    pub terms: Coefficients,
    pub penalty: f64,
}

impl Operator {
    /// γ for one cell. The operator's scale is taken midway between its finest mode and the mesh's longest.
    pub fn augmentation(&self, space: &Space, cell: &Geometry) -> f64 {
        let (Coefficients { mass, grad_div, .. }, diffusion) = (self.terms, self.terms.diffusion(cell));
        let scale = |length: f64| mass * length * length + diffusion + grad_div;
        self.penalty * (scale(cell.thickness() / 7.0) * scale(space.length)).sqrt()
    }

    /// The largest `ν Δt/h²` of any cell.
    fn diffusion_number(&self, space: &Space) -> f64 {
        let most = space.shapes.iter().map(|cell| self.terms.diffusion(cell) / cell.side().powi(2)).fold(0.0, f64::max);
        space.comm.max(most) / self.terms.mass
    }

    /// Roughly that of the preconditioned operator.
    pub fn condition(&self, space: &Space, method: Method) -> f64 {
        if method.is_exact() {
            return 1.0;
        }
        let of_cells = worst_condition(space, false, |cell| [self.terms.mass, self.terms.diffusion(cell)]);
        let number = self.diffusion_number(space);
        if number > VISCOUS { of_cells } else { of_cells.max(BUBBLES * number) }
    }

    /// `W/γ` for each of a cell's pressures.
    fn compliance(&self, space: &Space, cell: &Geometry) -> f64 {
        cell.volume / space.element.pressures().len() as f64 / self.augmentation(space, cell)
    }
}

/// `A` in one cell, on its outer velocities and its bubbles.
fn velocity_block(space: &Space, terms: Coefficients, cell: &Geometry) -> Mat<f64> {
    let (element, Coefficients { mass, stiffness, smoothing, grad_div }) = (&space.element, terms);
    let block = element.reduction.reduce(cell, &element.matrices.helmholtz(cell, [mass, stiffness, smoothing]));
    if grad_div == 0.0 || element.has_cell_pressure() {
        return block;
    }
    let reduction = element.reduction.matrix(cell);
    block + reduction.transpose() * (element.matrices.grad_div(cell) * &reduction) * grad_div
}

/// A cell's part of `P`, on the solver's cell vector. Unless it is augmented, the cell's pressure only passes its
/// load on, to a preconditioner that holds the constraint itself.
fn cell_matrix(space: &Space, operator: Operator, is_augmented: bool, cell: &Geometry) -> Mat<f64> {
    let (element, velocity) = (&space.element, velocity_block(space, operator.terms, cell));
    let (outer, shared) = (3 * element.outer, 3 * element.shared.len());
    let size = shared + element.private();
    let row = |i: usize| if i < outer { i } else { i - outer + shared };
    let mut matrix = Mat::zeros(size, size);
    for j in 0..velocity.ncols() {
        let (to, (on_outer, on_bubbles)) = (matrix.col_as_slice_mut(row(j)), velocity.col_as_slice(j).split_at(outer));
        to[..outer].copy_from_slice(on_outer);
        to[shared..][..on_bubbles.len()].copy_from_slice(on_bubbles);
    }
    if !is_augmented {
        matrix[(size - 1, size - 1)] = 1.0;
        return matrix;
    }
    let divergence = element.reduced_divergence(cell);
    for q in 0..divergence.nrows() {
        let p = if element.has_cell_pressure() { size - 1 } else { outer + 3 * q };
        matrix[(p, p)] = -operator.compliance(space, cell);
        for j in 0..divergence.ncols() {
            (matrix[(p, row(j))], matrix[(row(j), p)]) = (divergence[(q, j)], divergence[(q, j)]);
        }
    }
    matrix
}

/// The drive as one more unknown, which is eliminated through its constant response.
struct HeldFlowRate<T> {
    bulk: f64,
    /// Its product with a field is the field's bulk velocity.
    load: Field,
    /// The response to a drive that raises the bulk velocity by one.
    response: Field<T>,
}

pub struct AugmentedLagrangian<T> {
    operator: Operator,
    factor: StaticCondensation<T, 1, 8>,
    buffer: OperandBuffer<T>,
    /// `W/γ` for each of the space's shapes.
    compliances: Vec<f64>,
    control: Option<HeldFlowRate<T>>,
    /// The vector that the whole operator acts on, if the inverse is not exact or walls are curved.
    copy: Option<Field>,
}

impl<T: Real> AugmentedLagrangian<T> {
    pub fn new(space: &Space, method: Method, operator: Operator) -> Result<Self> {
        let matrix = |cell: &Geometry| cell_matrix(space, operator, method.is_exact(), cell);
        let role = if method.is_exact() {
            Role::Precondition
        } else {
            Role::Constrained { is_viscous: operator.diffusion_number(space) > VISCOUS }
        };
        Ok(Self {
            operator,
            factor: StaticCondensation::new(
                space,
                (method, role),
                Dirichlet::Velocity,
                space.element.shared.len(),
                &matrix,
            )?,
            buffer: OperandBuffer::new(space),
            compliances: space.shapes.iter().map(|cell| operator.compliance(space, cell)).collect(),
            control: None,
            copy: None,
        })
    }

    pub fn is_exact(&self) -> bool {
        self.factor.is_exact()
    }

    /// Makes the drive an unknown, which holds a bulk velocity.
    pub fn control_flow(&mut self, space: &Space, bulk: f64) -> Result<()> {
        let (load, mut response) = (space.bulk_load(), space.zeros(Form::Reduced));
        let mut at_rest = space.zeros(Form::Reduced);
        at_rest.set_drive(1.0);
        self.residual(space, &Equation::default(), &at_rest, &mut response);
        response.set_drive(1.0);
        let moved = space.comm.sum(load.product(None, &response));
        if moved * (self.operator.terms.mass + self.operator.terms.stiffness / space.length.powi(2)) < BLOCKED {
            return Err(Error::input(
                "the drive moves no fluid here; `bulk_velocity` needs a free path along a periodic direction",
            ));
        }
        response.scale(moved.recip());
        self.control = Some(HeldFlowRate { bulk, load, response });
        Ok(())
    }

    /// `z = P⁻¹ (b − A x)`. With flow control, `x + z` has the held bulk velocity. Curved walls come first in `P`: they
    /// change the fixed nodes, and the rest answers to that.
    pub fn residual(&mut self, space: &Space, equation: &Equation, x: &Field, z: &mut Field<T>) {
        let mut copy = self.copy.take();
        let y = equation.curved.map_or(x, |curved| curved.imposed(x, &mut copy));
        let (driven, constraint) = (equation.driven(space.stream, y.drive()), Constraint::Residual(y));
        self.factor.apply(space, &self.buffer.form(space, &driven, y, constraint), Phase::Convection, z);
        self.hold_flow(space, z, Some(y));
        equation.curved.inspect(|curved| curved.write_change(y, x, z));
        self.copy = copy;
    }

    /// `z = (I − P⁻¹ A) v`. With an exact inverse that is `−P⁻¹ (A − P) v`, in which the constant operator does not appear.
    pub fn iteration_matrix_times(&mut self, space: &Space, equation: &Equation, v: &Field<T>, z: &mut Field<T>) {
        if self.is_exact() && equation.curved.is_none() {
            let (moving, constraint) =
                (equation.beyond(self.operator.terms), Constraint::Compliance(&self.compliances));
            self.factor.apply(space, &self.buffer.form(space, &moving, v, constraint), Phase::Convection, z);
        } else {
            let (whole, y) =
                (equation.beyond(Coefficients::default()), self.copy.get_or_insert_with(|| space.zeros(v.form)));
            y.copy_from(v);
            equation.curved.inspect(|curved| curved.impose(y, false));
            self.factor.apply(
                space,
                &self.buffer.form(space, &whole, y, Constraint::Residual(y)),
                Phase::Convection,
                z,
            );
            z.add(1.0, y);
        }
        self.hold_flow(space, z, None);
    }

    /// Adds the drive with which `z` carries no flow, or with which `x + z` carries the held one.
    fn hold_flow(&self, space: &Space, z: &mut Field<T>, x: Option<&Field>) {
        z.set_drive(0.0);
        if let Some(HeldFlowRate { bulk, load, response }) = &self.control {
            let carried = space.comm.sum(load.product(None, z) + x.map_or(0.0, |x| load.product(None, x)));
            z.add(x.map_or(0.0, |_| *bulk) - carried, response);
        }
    }
}
