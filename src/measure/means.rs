//! A field's mean over the volume, its variance, its products, and a scalar's least and greatest value.

use std::ops::Range;

use crate::element::MAX_NODES;
use crate::mesh::Point;
use crate::parallel::threads;
use crate::simd::{ScalarMatrix, Simd, dispatch, kernel};
use crate::space::{Field, GRAIN, Local, Space};

/// The extremes of no values.
const NONE: [f64; 2] = [f64::MAX, f64::MIN];

/// A scalar's is the first component.
pub fn mean(space: &Space, field: &Field) -> Point {
    let sums =
        dispatch!(f64, |s| space.sum_packs(s, GRAIN, |(reducer, local): &mut (_, _), pack, sums: &mut Point| {
            pack.load(field, reducer, local);
            let means = &space.element.matrices.means;
            let in_cell =
                local.iter().zip(means).fold([s.splat(0.0); 3], |sum, (node, &mean)| s.axpy(s.splat(mean), node, &sum));
            for lane in 0..pack.real() {
                (0..3).for_each(|c| sums[c] += pack.shape(lane).volume * in_cell[c][lane]);
            }
        }));
    sums.map(|sum| sum / space.volume)
}

/// The mean square of a field less `mean`. That is taken off first, so it may be as large as it likes.
pub fn variance(space: &Space, field: &Field, mean: Point) -> f64 {
    let [sum] = dispatch!(f64, |s| space.sum_packs(s, GRAIN, |(reducer, local): &mut (_, _), pack, [sum]| {
        pack.load(field, reducer, local);
        for (node, &one) in local.iter_mut().zip(&space.element.matrices.ones) {
            *node = s.axpy(s.splat(-one), &mean.map(|part| s.splat(part)), node);
        }
        let [x, y, z] = pack.kernels.mass.quadratic_form(s, local);
        *sum += (0..pack.real()).map(|lane| pack.shape(lane).volume * (x[lane] + y[lane] + z[lane])).sum::<f64>();
    }));
    sum.max(0.0) / space.volume
}

/// Three sums for each field.
fn sum_products<S: Simd<Real = f64>>(s: S, space: &Space, scalar: &Field, fields: &[&Field]) -> [f64; 6] {
    space.sum_packs(s, GRAIN, |(reducer, [local, tested]): &mut (_, [Local<S>; 2]), pack, sums: &mut [f64; 6]| {
        pack.load(scalar, reducer, local);
        pack.kernels.mass.apply(s, local.as_flattened(), tested.as_flattened_mut());
        for (field, sums) in fields.iter().zip(sums.as_chunks_mut::<3>().0) {
            pack.load(field, reducer, local);
            let in_cell = kernel!(s, {
                let mut sum = S::NO_VECTOR;
                for (tested, value) in tested[..space.element.nodes.len()].iter().zip(&*local) {
                    sum = s.axpy(tested[0], value, &sum);
                }
                s.scale(pack.metrics.volume(s), &sum)
            });
            (0..3).for_each(|c| sums[c] += in_cell[c][..pack.real()].iter().sum::<f64>());
        }
    })
}

/// The mean of a scalar times each of one or two fields.
pub fn products<const N: usize>(space: &Space, scalar: &Field, fields: [&Field; N]) -> [Point; N] {
    let sums = dispatch!(f64, |s| sum_products(s, space, scalar, &fields));
    std::array::from_fn(|field| [0, 1, 2].map(|c| sums[3 * field + c] / space.volume))
}

/// The mean square of a field's gradient.
pub fn gradient_square(space: &Space, field: &Field) -> f64 {
    let [sum] = dispatch!(f64, |s| space.sum_packs(s, GRAIN, |(reducer, local): &mut (_, _), pack, [sum]| {
        pack.load(field, reducer, local);
        let parts = pack.metrics.stiffness.quadratic_form(s, local);
        *sum += parts.iter().flat_map(|part| &part[..pack.real()]).sum::<f64>();
    }));
    sum / space.volume
}

/// Finds a scalar's extremes among its values at the nodes.
pub struct Extremes(ScalarMatrix<f64>);

impl Extremes {
    pub fn new(space: &Space) -> Self {
        let values: Vec<_> = space.element.nodes.iter().map(|&node| space.element.values(node)).collect();
        Self(ScalarMatrix::from_fn(values.len(), values.len(), |i, j| values[i][j]))
    }

    fn in_batches<S: Simd<Real = f64>>(&self, s: S, space: &Space, scalar: &Field, batches: Range<usize>) -> [f64; 2] {
        let ([mut coefficients, mut values], mut extremes) = ([[S::ZERO; MAX_NODES]; 2], NONE);
        for pack in batches.flat_map(|batch| space.packs(s, batch)) {
            pack.load_scalar(scalar, &mut coefficients);
            self.0.apply(s, &coefficients, &mut values);
            let values = values[..space.element.nodes.len()].iter().flat_map(|lanes| &lanes[..pack.real()]);
            extremes = values.fold(extremes, |extremes, &value| Self::joined(extremes, [value; 2]));
        }
        extremes
    }

    pub fn joined([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
        [a.min(c), b.max(d)]
    }

    /// On this rank.
    pub fn of(&self, space: &Space, scalar: &Field) -> [f64; 2] {
        let part = |batches| dispatch!(f64, |s| self.in_batches(s, space, scalar, batches));
        threads::reduce(0..space.batches.len(), 8 * GRAIN, &part, &Self::joined)
    }
}
