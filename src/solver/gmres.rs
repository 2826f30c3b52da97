//! Restarted, left-preconditioned GMRES on distributed fields, with one global sum in each iteration.

use crate::parallel::Comm;
use crate::space::Field;

/// The longest cycle.
pub const RESTART: usize = 20;

/// A linear system `A x = b` with its preconditioner `P`.
pub trait Preconditioned {
    /// `z = P⁻¹ (b − A x)`.
    fn residual(&mut self, x: &Field, z: &mut Field);
    /// `z = (I − P⁻¹ A) v`.
    fn remainder(&mut self, v: &Field, z: &mut Field);
}

/// How a cycle went.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    /// The norms of the preconditioned residual before and after, and of the solution.
    pub before: f64,
    pub after: f64,
    pub size: f64,
    /// Applications of the preconditioner, that to the first residual included.
    pub iterations: usize,
}

pub struct Gmres {
    comm: Comm,
    /// Of the inner product.
    pub weights: Field,
    /// Orthogonal, but not normalised, which saves a pass over each.
    basis: Vec<Field>,
}

/// The small least-squares problem, kept triangular by Givens rotations.
#[derive(Default)]
struct Hessenberg {
    columns: [[f64; RESTART + 1]; RESTART],
    rotations: [(f64, f64); RESTART],
    side: [f64; RESTART + 1],
}

fn rotate(values: &mut [f64], i: usize, (cos, sin): (f64, f64)) {
    (values[i], values[i + 1]) = (cos * values[i] + sin * values[i + 1], cos * values[i + 1] - sin * values[i]);
}

impl Hessenberg {
    /// Takes in column `j`, and returns the norm of the residual.
    fn add(&mut self, j: usize) -> f64 {
        let column = &mut self.columns[j];
        (0..j).for_each(|i| rotate(column, i, self.rotations[i]));
        let length = column[j].hypot(column[j + 1]);
        self.rotations[j] = if length == 0.0 { (0.0, 1.0) } else { (column[j] / length, column[j + 1] / length) };
        rotate(column, j, self.rotations[j]);
        rotate(&mut self.side, j, self.rotations[j]);
        self.side[j + 1].abs()
    }

    /// The update and what is left of the residual, after `count` columns, both in the orthonormal basis.
    fn solve(&self, count: usize) -> [[f64; RESTART + 1]; 2] {
        let [mut update, mut residual] = [[0.0; RESTART + 1]; 2];
        residual[count] = self.side[count];
        for i in (0..count).rev() {
            let rest: f64 = (i + 1..count).map(|j| self.columns[j][i] * update[j]).sum();
            update[i] = if self.columns[i][i] == 0.0 { 0.0 } else { (self.side[i] - rest) / self.columns[i][i] };
            rotate(&mut residual, i, (self.rotations[i].0, -self.rotations[i].1));
        }
        [update, residual]
    }
}

impl Gmres {
    /// For cycles of at most `restart` iterations.
    pub fn new(comm: Comm, weights: Field, restart: usize) -> Self {
        Self { comm, basis: vec![weights.clone(); restart.min(RESTART) + 1], weights }
    }

    /// Improves `x` until the residual falls to `tolerance` times the solution, or to `reduction` times itself.
    ///
    /// The last preconditioned residual is then added to `x` as well. It is known already, and adding it gains as
    /// much as one more iteration would.
    pub fn cycle(&mut self, system: &mut impl Preconditioned, x: &mut Field, tolerance: f64, reduction: f64) -> Cycle {
        let weights = Some(&self.weights);
        system.residual(x, &mut self.basis[0]);
        let mut squares = Field::products::<2>(weights, [(&self.basis[0], &self.basis[0]), (&*x, &*x)]);
        self.comm.sum_each(&mut squares);
        let before = squares[0].sqrt();
        let size = squares[1].sqrt().max(before);
        let goal = (tolerance * size).max(reduction * before);

        let (mut small, mut norms) = (Hessenberg::default(), [before; RESTART + 1]);
        small.side[0] = before;
        let (mut after, mut count) = (before, 0);
        while after > goal && count + 1 < self.basis.len() {
            let (done, [next, ..]) = self.basis.split_at_mut(count + 1) else { unreachable!("there is room") };
            system.remainder(&done[count], next);
            let mut products =
                Field::products::<{ RESTART + 1 }>(weights, done.iter().chain([&*next]).map(|v| (v, &*next)));
            self.comm.sum_each(&mut products[..count + 2]);
            next.blend(1.0, done.iter().enumerate().map(|(i, v)| (-products[i] / norms[i].powi(2), v)));
            let mut square = products[count + 1] - (0..=count).map(|i| (products[i] / norms[i]).powi(2)).sum::<f64>();
            if square < 1e-4 * products[count + 1] {
                square = self.comm.sum(Field::products::<1>(weights, [(&*next, &*next)])[0]);
            }
            norms[count + 1] = square.sqrt();
            let column = &mut small.columns[count];
            (0..=count).for_each(|i| column[i] = f64::from(i == count) - products[i] / norms[i] / norms[count]);
            column[count + 1] = -norms[count + 1] / norms[count];
            after = small.add(count);
            count += 1;
        }
        let [update, residual] = small.solve(count);
        let factor = |i: usize| {
            if norms[i] == 0.0 { 0.0 } else { (update[i] + f64::from(after <= goal) * residual[i]) / norms[i] }
        };
        x.blend(1.0, self.basis[..=count].iter().enumerate().map(|(i, v)| (factor(i), v)));
        Cycle { before, after, size, iterations: count + 1 }
    }
}
