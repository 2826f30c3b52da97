//! Metric terms: the Jacobians and the matrices that packs of equal cells share.

use faer::Mat;

use crate::element::Element;
use crate::mesh::Geometry;
use crate::simd::{Aligned, Real, ScalarMatrix, Simd, SmallMatrix, Vector, VectorMatrix, aligned, width};

/// The metric terms of a pack's cells.
pub struct Metrics<T> {
    /// One if all lanes have the same shape, and otherwise one for each.
    pub shapes: Vec<Geometry>,
    /// The registers of `vectors`.
    entries: Aligned<T>,
    pub stiffness: VectorMatrix<T>,
    /// `(α² ∇u, ∇v)`, if the radius of any of its cells differs between the axes.
    pub smoothing: Option<VectorMatrix<T>>,
    /// B and Bᵀ, between the reduced velocity and the solver's pressures.
    pub divergence: SmallMatrix<T, 1, 1>,
    pub gradient: ScalarMatrix<T>,
    /// Only where the divergence does not vanish anyway.
    pub grad_div: Option<ScalarMatrix<T>>,
}

/// Where each geometric vector starts in `entries`, and how many there are.
const EDGES: usize = 0;
const DUALS: usize = 3;
const FINENESS: usize = 6;
const VOLUME: usize = 7;
const MIXING: usize = 8;
const RADII: usize = 9;
const VECTORS: usize = 10;

fn vectors(cell: &Geometry) -> [[f64; 3]; VECTORS] {
    let extent = |a: usize| {
        let along = cell.edges.map(|edge| edge[a]);
        along.into_iter().fold(0.0, f64::max) - along.into_iter().fold(0.0, f64::min)
    };
    let ([a, b, c], [d, e, f]) = (cell.edges, cell.duals);
    let fineness = [0, 1, 2].map(|a| extent(a).recip());
    [a, b, c, d, e, f, fineness, [cell.volume; 3], [cell.scales.mixing; 3], cell.scales.filter]
}

/// A function of each shape, worked out once for equal neighbours.
pub fn of_each<R: Clone>(shapes: &[Geometry], function: impl Fn(&Geometry) -> R) -> Vec<R> {
    shapes.chunk_by(|a, b| a.bits() == b.bits()).flat_map(|equal| vec![function(&equal[0]); equal.len()]).collect()
}

impl<T: Real> Metrics<T> {
    pub fn new(element: &Element, shapes: Vec<Geometry>) -> Self {
        let each = |matrix: &dyn Fn(&Geometry) -> Mat<f64>| of_each(&shapes, matrix);
        let matrices = &element.matrices;
        let divergence = each(&|cell| element.reduced_divergence(cell));
        let grad_div = (!element.has_cell_pressure()).then(|| each(&|cell| matrices.grad_div(cell)));
        let is_anisotropic =
            shapes.iter().any(|cell| cell.scales.filter[..cell.dim].iter().any(|&x| x != cell.scales.filter[0]));
        let smoothing = is_anisotropic.then(|| each(&|cell| matrices.weighted_stiffness(cell, cell.scales.filter)));
        let (lanes, vectors) = (width::<T>(), shapes.iter().map(vectors).collect::<Vec<_>>());
        let entry = |index: usize| T::nearest(vectors[index % lanes % shapes.len()].as_flattened()[index / lanes]);
        Self {
            entries: aligned((0..3 * VECTORS * lanes).map(entry)),
            stiffness: VectorMatrix::of_lanes(each(&|cell| matrices.stiffness(cell)).iter().map(|m| m.as_ref())),
            smoothing: smoothing.map(|matrices| VectorMatrix::of_lanes(matrices.iter().map(|m| m.as_ref()))),
            gradient: ScalarMatrix::of_lanes(divergence.iter().map(|m| m.transpose())),
            divergence: SmallMatrix::of_lanes(divergence.iter().map(|m| m.as_ref())),
            grad_div: grad_div.map(|matrices| ScalarMatrix::of_lanes(matrices.iter().map(|m| m.as_ref()))),
            shapes,
        }
    }

    #[inline(always)]
    fn vectors<S: Simd<Real = T>, const N: usize>(&self, _: S, first: usize) -> &[Vector<S>; N] {
        bytemuck::cast_slice(&self.entries)[first..].first_chunk().expect("the metrics hold these vectors")
    }

    /// The columns of the Jacobian J.
    #[inline(always)]
    pub fn edges<S: Simd<Real = T>>(&self, s: S) -> &[Vector<S>; 3] {
        self.vectors(s, EDGES)
    }

    /// The rows of J⁻¹.
    #[inline(always)]
    pub fn duals<S: Simd<Real = T>>(&self, s: S) -> &[Vector<S>; 3] {
        self.vectors(s, DUALS)
    }

    /// One over the cell's extent along each axis.
    #[inline(always)]
    pub fn fineness<S: Simd<Real = T>>(&self, s: S) -> &Vector<S> {
        &self.vectors::<S, 1>(s, FINENESS)[0]
    }

    /// The square of the mixing length.
    #[inline(always)]
    pub fn mixing<S: Simd<Real = T>>(&self, s: S) -> S::Lanes {
        self.vectors::<S, 1>(s, MIXING)[0][0]
    }

    /// α², unless there is a matrix for `smoothing`.
    #[inline(always)]
    pub fn radius_squared<S: Simd<Real = T>>(&self, s: S) -> S::Lanes {
        self.vectors::<S, 1>(s, RADII)[0][0]
    }

    #[inline(always)]
    pub fn volume<S: Simd<Real = T>>(&self, s: S) -> S::Lanes {
        self.vectors::<S, 1>(s, VOLUME)[0][0]
    }
}
