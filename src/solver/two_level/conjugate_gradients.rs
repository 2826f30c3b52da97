//! Conjugate gradients, for those who need a system on the nodes solved and have no iteration of their own.

use faer::Mat;
use itertools::Itertools;
use rayon::prelude::*;

use crate::error::Error;
use crate::operator::Assembly;
use crate::simd::{Real, Simd, VectorMatrix, dispatch};
use crate::solver::flat_cells::unfit_for_two_levels;
use crate::solver::preconditioner::{Preconditioner, System};
use crate::space::{Field, Form, Local, NodeSums, Space, of_each};
use crate::text;

/// Far more than any but very flat cells need.
const MOST_ITERATIONS: usize = 500;

/// For a system with three numbers at a node, which all have the same matrix.
pub struct ConjugateGradients<T> {
    preconditioner: Box<dyn Preconditioner<T>>,
    /// Of the preconditioned residual.
    tolerance: f64,
    /// For each of the space's metrics.
    matrices: Vec<VectorMatrix<T>>,
    assembly: Assembly<T>,
    sums: NodeSums<3>,
    load: Vec<[f64; 3]>,
    /// The residual and the product are this rank's shares, and the others are values.
    residual: Field<T>,
    product: Field<T>,
    smoothed: Field<T>,
    direction: Field<T>,
    solution: Field<T>,
    has_warned: bool,
}

impl<T: Real> ConjugateGradients<T> {
    pub fn new(system: &System, preconditioner: Box<dyn Preconditioner<T>>, tolerance: f64) -> Self {
        let (space, first) = (system.space, system.unknowns.iter().positions(|unknown| unknown.1 == 0).collect_vec());
        let matrices = space.kernels::<T>().metrics.par_iter().map(|metrics| {
            let matrices = of_each(&metrics.shapes, |cell| {
                let matrix = (system.matrix)(cell);
                Mat::from_fn(first.len(), first.len(), |i, j| matrix[(first[i], first[j])])
            });
            VectorMatrix::of_lanes(matrices.iter().map(Mat::as_ref))
        });
        let [residual, product, smoothed, direction, solution] = [Form::Reduced; 5].map(|form| space.zeros(form));
        let (matrices, assembly) = (matrices.collect(), Assembly::new(space));
        let tolerance = tolerance.max(if T::IS_SINGLE { 1e-6 } else { 1e-14 });
        Self {
            preconditioner,
            tolerance,
            matrices,
            assembly,
            sums: NodeSums::new(space.comm, space.nodes.list.iter().map(|node| (node, 0))),
            load: vec![[0.0; 3]; space.nodes.list.len()],
            residual,
            product,
            smoothed,
            direction,
            solution,
            has_warned: false,
        }
    }

    /// Makes a load the residual, and returns its unit: a power of two near its largest number, so that nothing
    /// underflows. Each node's owner takes all of it, since shares that cancel would swamp their sum with round-off.
    fn take_load(&mut self, space: &Space, load: &Field<T>) -> f64 {
        self.load.as_flattened_mut().iter_mut().zip(load.nodes()).for_each(|(to, share)| *to = share.double());
        self.sums.complete(&mut self.load);
        let largest = self.load.as_flattened().iter().map(|number| number.abs()).fold(f64::MIN_POSITIVE, f64::max);
        let unit = space.comm.max(largest).log2().round().exp2();
        for (number, (node, whole)) in space.nodes.list.iter().zip(&self.load).enumerate() {
            *self.residual.node_mut(number) =
                whole.map(|part| if node.owned { T::nearest(part / unit) } else { T::ZERO });
        }
        unit
    }

    fn multiply<S: Simd<Real = T>>(&mut self, s: S, space: &Space) {
        let Self { matrices, assembly, direction, product, .. } = self;
        assembly.run(s, space, product, |[values, load]: &mut [Local<S>; 2], pack, _, shares| {
            pack.gather(direction.nodes(), &mut values[..space.element.outer]);
            matrices[pack.metrics_number].apply(s, values.as_flattened(), load.as_flattened_mut());
            pack.scatter(load, shares);
        });
    }
}

impl<T: Real> Preconditioner<T> for ConjugateGradients<T> {
    fn is_exact(&self) -> bool {
        true
    }

    fn apply(&mut self, space: &Space, load: &mut Field<T>) {
        let unit = self.take_load(space, load);
        self.solution.data.fill(T::ZERO);
        // The squared norms of the residual, at first and before the last iteration.
        let [mut first, mut last] = [0.0; 2];
        for iteration in 0..MOST_ITERATIONS {
            self.smoothed.copy_from(&self.residual);
            self.preconditioner.apply(space, &mut self.smoothed);
            let square = space.comm.sum(self.smoothed.product(None, &self.residual));
            if iteration == 0 {
                first = square;
                self.direction.copy_from(&self.smoothed);
            } else {
                self.direction.blend(square / last, [(1.0, &self.smoothed)]);
            }
            if square <= self.tolerance.powi(2) * first && square.is_finite() {
                break;
            }
            dispatch!(T, |s| self.multiply(s, space));
            let step = square / space.comm.sum(self.direction.product(None, &self.product));
            self.solution.add(step, &self.direction);
            self.residual.add(-step, &self.product);
            last = square;
            if !step.is_finite() {
                break;
            }
            if iteration + 1 == MOST_ITERATIONS && !std::mem::replace(&mut self.has_warned, true) {
                let stall = Error::diverged(format!("the filter is solved only to {:.0e}", (last / first).sqrt()));
                let message = unfit_for_two_levels(space, stall);
                space.comm.is_root().then(|| text::warn(message));
            }
        }
        let values = load.nodes_mut().iter_mut().zip(self.solution.nodes()).take(3 * space.nodes.list.len());
        values.for_each(|(value, solved)| *value = T::nearest(unit * solved.double()));
    }
}
