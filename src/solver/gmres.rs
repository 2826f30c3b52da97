//! Restarted, left-preconditioned GMRES on distributed fields, with one global sum in each iteration.

use crate::parallel::Comm;
use crate::simd::Real;
use crate::space::{Field, Form, Space};

/// The longest cycle, and that of an operator with no convection, which needs only a few iterations.
pub const RESTART: usize = 20;
pub const SHORT_RESTART: usize = 6;
/// A norm that orthogonalisation leaves is taken again if its square has fallen below this share.
const CANCELLED: f64 = 1e-4;
/// An exact inverse takes nearly all error out of a guess that meets the tolerance. With an inexact one that error would
/// stay and add up from step to step, so a cycle cuts it to this share, or to this share of the tolerance.
const LEAST_GAIN: f64 = 0.1;
const MARGIN: f64 = 0.01;

/// A linear system `A x = b` with its preconditioner `P`.
pub trait Preconditioned<T> {
    /// `z = P⁻¹ (b − A x)`.
    fn residual(&mut self, x: &Field, z: &mut Field<T>);
    /// `z = (I − P⁻¹ A) v`.
    fn iteration_matrix_times(&mut self, v: &Field<T>, z: &mut Field<T>);
    /// Whether `P` is all of `A` but its small moving terms.
    fn is_exact(&self) -> bool;
    /// Takes out of `z` what round-off has put in the null space of `A`, and returns whether there may have been any.
    /// No iteration can reduce that part, and trying would spoil the rest.
    fn deflate(&mut self, _z: &mut Field<T>) -> bool {
        false
    }
    /// What the tolerance is a share of, for a solution with this norm.
    fn size(&self, norm: f64) -> f64 {
        norm
    }
}

/// What a cycle aims for: the residual over the solution, or over the first residual.
#[derive(Clone, Copy)]
pub struct Goal {
    pub tolerance: f64,
    pub reduction: f64,
    /// How many times its residual an error can be.
    pub condition: f64,
}

/// How a cycle went.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    /// The norms of the preconditioned residual before and after, and of the solution.
    pub before: f64,
    pub after: f64,
    pub size: f64,
    /// The residual that meets the tolerance.
    pub allowed: f64,
    is_exact: bool,
    /// Applications of the preconditioner, that to the first residual included.
    pub iterations: usize,
}

impl Cycle {
    /// Whether it began no lower than the last, as it does at round-off. An inexact preconditioner must show that it
    /// is not merely slow.
    pub fn is_stuck(&self, last: f64) -> bool {
        self.before > last / 2.0 && (self.is_exact || self.after <= LEAST_GAIN * self.before)
    }
}

/// The solution is in double precision, and its corrections are in `T`.
pub struct Gmres<T> {
    comm: Comm,
    /// Orthogonal, but not normalised, which saves a pass over each.
    basis: Vec<Field<T>>,
}

/// One number for each vector of the basis.
type Column = [f64; RESTART + 1];

/// The small least-squares problem, kept triangular by Givens rotations.
#[derive(Default)]
struct Hessenberg {
    columns: [Column; RESTART],
    convections: [(f64, f64); RESTART],
    side: Column,
}

fn rotate(values: &mut [f64], i: usize, (cos, sin): (f64, f64)) {
    (values[i], values[i + 1]) = (cos * values[i] + sin * values[i + 1], cos * values[i + 1] - sin * values[i]);
}

impl Hessenberg {
    /// Takes in column `j`, and returns the norm of the residual.
    fn add(&mut self, j: usize) -> f64 {
        let column = &mut self.columns[j];
        (0..j).for_each(|i| rotate(column, i, self.convections[i]));
        let length = column[j].hypot(column[j + 1]);
        self.convections[j] = if length == 0.0 { (0.0, 1.0) } else { (column[j] / length, column[j + 1] / length) };
        rotate(column, j, self.convections[j]);
        rotate(&mut self.side, j, self.convections[j]);
        self.side[j + 1].abs()
    }

    /// The update and what is left of the residual, after `count` columns, both in the orthonormal basis.
    fn solve(&self, count: usize) -> [Column; 2] {
        let [mut update, mut residual] = [[0.0; RESTART + 1]; 2];
        residual[count] = self.side[count];
        for i in (0..count).rev() {
            let rest: f64 = (i + 1..count).map(|j| self.columns[j][i] * update[j]).sum();
            update[i] = if self.columns[i][i] == 0.0 { 0.0 } else { (self.side[i] - rest) / self.columns[i][i] };
            rotate(&mut residual, i, (self.convections[i].0, -self.convections[i].1));
        }
        [update, residual]
    }
}

impl<T: Real> Gmres<T> {
    /// For cycles of at most `restart` iterations.
    pub fn new(space: &Space, form: Form, restart: usize) -> Self {
        // Most runs never need more than the first few.
        let mut basis = vec![space.zeros(form)];
        (0..restart.min(RESTART)).for_each(|_| basis.push(basis[0].reserved()));
        Self { comm: space.comm, basis }
    }

    /// Adds the vector after number `j` to the basis, and its norm to `norms`. Returns the Hessenberg matrix's column.
    fn extend(&mut self, system: &mut impl Preconditioned<T>, weights: &Field, j: usize, norms: &mut Column) -> Column {
        let (done, [next, ..]) = self.basis.split_at_mut(j + 1) else { unreachable!("the cycle is not over") };
        next.fill_like(&done[0]);
        system.iteration_matrix_times(&done[j], next);
        system.deflate(next);
        let mut products: Column = next.products(Some(weights), done.iter().chain([&*next]));
        self.comm.sum_each(&mut products[..j + 2]);

        next.blend(1.0, done.iter().enumerate().map(|(i, v)| (-products[i] / norms[i].powi(2), v)));
        let mut square = products[j + 1] - (0..=j).map(|i| (products[i] / norms[i]).powi(2)).sum::<f64>();
        if square < CANCELLED * products[j + 1] {
            square = self.comm.sum(next.product(Some(weights), next));
        }
        norms[j + 1] = square.sqrt();

        let mut column = Column::default();
        (0..=j).for_each(|i| column[i] = f64::from(i == j) - products[i] / norms[i] / norms[j]);
        column[j + 1] = -norms[j + 1] / norms[j];
        column
    }

    /// Improves `x` until it meets the goal, in the norm with these weights.
    ///
    /// The last preconditioned residual is then added to `x` as well. It is known already, and adding it gains as
    /// much as one more iteration would.
    pub fn cycle(&mut self, system: &mut impl Preconditioned<T>, weights: &Field, x: &mut Field, goal: Goal) -> Cycle {
        let Goal { tolerance, reduction, condition } = goal;
        system.residual(x, &mut self.basis[0]);
        let mut squares = [self.basis[0].product(Some(weights), &self.basis[0]), x.product(Some(weights), x)];
        self.comm.sum_each(&mut squares);
        if squares[0] > (tolerance / condition).powi(2) * squares[1] && system.deflate(&mut self.basis[0]) {
            squares[0] = self.comm.sum(self.basis[0].product(Some(weights), &self.basis[0]));
        }
        let before = squares[0].sqrt();
        let size = system.size(squares[1].sqrt()).max(before);
        let allowed = tolerance / condition * size;
        let enough = if system.is_exact() { f64::MAX } else { (LEAST_GAIN * before).max(MARGIN * allowed) };
        let goal = allowed.max(reduction * before).min(enough);

        let (mut small, mut norms) = (Hessenberg::default(), [before; RESTART + 1]);
        small.side[0] = before;
        let (mut after, mut count) = (before, 0);
        while after > goal && count + 1 < self.basis.len() {
            small.columns[count] = self.extend(system, weights, count, &mut norms);
            after = small.add(count);
            count += 1;
        }

        let [update, residual] = small.solve(count);
        let factor = |i: usize| {
            if norms[i] == 0.0 { 0.0 } else { (update[i] + f64::from(after <= goal) * residual[i]) / norms[i] }
        };
        x.blend(1.0, self.basis[..=count].iter().enumerate().map(|(i, v)| (factor(i), v)));
        Cycle { before, after, size, allowed, is_exact: system.is_exact(), iterations: count + 1 }
    }
}
