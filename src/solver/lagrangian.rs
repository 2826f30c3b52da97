//! The augmented-Lagrangian block preconditioner.
//!
//! It is the exact inverse of `P = [A Bᵀ; B −W/γ]`, where `A = a M + b K + c G` and `W` is the lumped pressure
//! mass. Eliminating a cell's pressure leaves the velocity block `A + γ BᵀW⁻¹B` and the Schur complement `−W/γ`;
//! a continuous pressure stays in the factor. The augmentation is only here: residuals are those of the plain system.

use faer::Mat;

use super::condensed::Condensed;
use super::direct::Method;
use crate::error::{Error, Result};
use crate::mesh::Geometry;
use crate::parallel::profile::Phase;
use crate::space::simd::Lanes;
use crate::space::{Equation, Field, Form, Space, Sum};

/// The penalty's error falls with γ and round-off grows with it; this many times the operator's scale balances them.
const AUGMENTATION: f64 = 1e7;

/// γ for one cell. The operator's scale is taken midway between its finest mode and the mesh's longest.
pub fn augmentation(space: &Space, [a, b, c]: [f64; 3], cell: &Geometry) -> f64 {
    let scale = |length: f64| a * length * length + b + c;
    AUGMENTATION * (scale(cell.thickness() / 7.0) * scale(space.length)).sqrt()
}

/// `W/γ` for each of a cell's pressures.
fn compliance(space: &Space, operator: [f64; 3], cell: &Geometry) -> f64 {
    cell.volume / space.element.pressures().len() as f64 / augmentation(space, operator, cell)
}

/// A cell's part of `P`, on the solver's cell vector.
fn cell_matrix(space: &Space, operator: [f64; 3], cell: &Geometry) -> Mat<f64> {
    let (element, [a, b, c]) = (&space.element, operator);
    let (scalar, reduction) = (element.matrices.helmholtz(cell, a, b), element.reduction.matrix(cell));
    let mut velocity =
        Mat::from_fn(3 * scalar.nrows(), 3 * scalar.ncols(), |i, j| f64::from(i % 3 == j % 3) * scalar[(i / 3, j / 3)]);
    if c != 0.0 && !element.has_cell_pressure() {
        velocity += element.matrices.grad_div(cell) * c;
    }
    let velocity = reduction.transpose() * (velocity * &reduction);
    let divergence = element.matrices.divergence(cell) * &reduction;

    let (outer, shared) = (3 * element.outer, 3 * element.shared.len());
    let size = shared + element.private();
    let row = |i: usize| if i < outer { i } else { i - outer + shared };
    let mut matrix = Mat::zeros(size, size);
    for j in 0..velocity.ncols() {
        (0..velocity.nrows()).for_each(|i| matrix[(row(i), row(j))] = velocity[(i, j)]);
    }
    for q in 0..divergence.nrows() {
        let p = if element.has_cell_pressure() { size - 1 } else { outer + 3 * q };
        matrix[(p, p)] = -compliance(space, operator, cell);
        for j in 0..divergence.ncols() {
            (matrix[(p, row(j))], matrix[(row(j), p)]) = (divergence[(q, j)], divergence[(q, j)]);
        }
    }
    matrix
}

/// The drive as one more unknown, which is eliminated through its constant response.
struct FlowControl {
    /// The load of a unit force along x over the volume, so that `unit · u` is the bulk velocity.
    unit: Field,
    /// The response to a drive that raises the bulk velocity by one.
    response: Field,
}

pub struct Lagrangian {
    operator: [f64; 3],
    factor: Condensed<1, 8>,
    /// `W/γ` for each frame.
    compliances: Vec<Lanes>,
    control: Option<FlowControl>,
}

impl Lagrangian {
    pub fn new(space: &Space, method: Method, operator: [f64; 3]) -> Result<Self> {
        let factor =
            Condensed::new(space, method, space.element.shared.len(), |cell| cell_matrix(space, operator, cell))?;
        let compliances =
            space.frames.iter().map(|frame| Lanes::from_fn(|lane| compliance(space, operator, frame.shape(lane))));
        Ok(Self { operator, factor, compliances: compliances.collect(), control: None })
    }

    /// Makes the drive an unknown.
    pub fn control_flow(&mut self, space: &Space) -> Result<()> {
        let (zero, mut response) = (space.zeros(Form::Reduced), space.zeros(Form::Reduced));
        let equation = Equation::new(Sum::default(), Sum::default()).driven(space.volume.recip());
        let load = |batch: usize, scratch: &mut _, cell: &mut _| space.residual(&equation, &zero, batch, scratch, cell);
        let unit = space.assembled(load);
        self.factor.solve(space, &mut response, (Phase::Convection, 0), load);
        response.set_drive(space.volume.recip());
        let bulk = space.comm.sum(Field::products::<1>(None, [(&unit, &response)])[0]);
        // In a closed vessel the pressure takes up the force, and only the penalty lets anything move.
        let [a, b, _] = self.operator;
        if bulk * space.volume * (a + b / space.length.powi(2)) < 1e-4 {
            return Err(Error::input(
                "a drive along x moves no fluid here; `bulk_velocity` needs a mesh that is periodic in x",
            ));
        }
        response.data.iter_mut().for_each(|value| *value = Lanes(value.0.map(|x| x / bulk)));
        self.control = Some(FlowControl { unit, response });
        Ok(())
    }

    /// `z = P⁻¹ (b − A x)`. With flow control, `x + z` has the given bulk velocity.
    pub fn residual(&mut self, space: &Space, equation: &Equation, bulk: f64, x: &Field, z: &mut Field) {
        let equation = equation.driven(x.drive());
        let cost = (Phase::Convection, space.momentum_flops(&equation));
        self.factor.solve(space, z, cost, |batch, scratch, cell| space.residual(&equation, x, batch, scratch, cell));
        self.hold_flow(space, z, Some((x, bulk)));
    }

    /// `z = (I − P⁻¹ A) v = −P⁻¹ (A − P) v`, in which the constant operator does not appear.
    pub fn remainder(&mut self, space: &Space, equation: &Equation, v: &Field, z: &mut Field) {
        let (moving, compliances) = (equation.beyond(self.operator), &self.compliances);
        self.factor.solve(space, z, (Phase::Convection, space.momentum_flops(&moving)), |batch, scratch, cell| {
            let compliance = compliances[space.batches[batch].frame];
            let pressure = space.pressures(v, batch).map(|p| Lanes::from_fn(|lane| -compliance.0[lane] * p.0[lane]));
            space.momentum(&moving, v, batch, scratch);
            space.reduced_load(batch, &scratch.load, &pressure, cell);
        });
        self.hold_flow(space, z, None);
    }

    /// Adds the drive with which `z` carries no flow, or brings the flow of `x` to `bulk`.
    fn hold_flow(&self, space: &Space, z: &mut Field, goal: Option<(&Field, f64)>) {
        z.set_drive(0.0);
        if let Some(FlowControl { unit, response }) = &self.control {
            let fields = std::iter::once(&*z).chain(goal.map(|goal| goal.0));
            let bulk = space.comm.sum(Field::products::<2>(None, fields.map(|field| (unit, field))).iter().sum());
            z.add(goal.map_or(0.0, |goal| goal.1) - bulk, response);
        }
    }
}
