//! The residual of the scalar's equation on a pack of cells.

mod backflow;
mod data;
mod source;

use bytemuck::Zeroable;

use super::eddy_viscosity::EddyLaw;
use super::residual::Residual;
use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE, Piece, QuadraturePoint};
use crate::mesh::{Point, dot};
use crate::simd::{Real, Register, Simd, kernel};
use crate::space::{Field, Local, OnScalar, Pack, Polynomial, ProductScratch, Reducer, Side};

use backflow::Backflow;

pub use data::{ScalarBoundary, ScalarData};
pub use source::{Gain, ScalarSource, SourceField, SourceTerm};

/// What carries and mixes the scalar in one step.
#[derive(Clone, Copy)]
pub struct Advection<'a, T> {
    pub velocity: &'a Field<T>,
    /// The velocity of the mesh.
    pub frame: Point,
    /// With the eddy diffusivity over the eddy viscosity.
    pub eddy_law: Option<(EddyLaw, f64)>,
}

impl Advection<'_, f64> {
    /// The same by a rounded copy of the velocity.
    pub fn by<T>(self, velocity: &Field<T>) -> Advection<'_, T> {
        Advection { velocity, frame: self.frame, eddy_law: self.eddy_law }
    }
}

/// `(source − factor · rate, v) − ((u − frame) · ∇value + value div u, v) − ((diffusivity + κ_t) ∇value, ∇v)`.
pub struct ScalarEquation<'a, T> {
    pub advection: Advection<'a, T>,
    pub rate: Option<(f64, &'a Field<T>)>,
    pub value: &'a Field<T>,
    /// All of it, and the part that is not left to an exact preconditioner.
    pub diffusivity: f64,
    pub applied_diffusivity: f64,
    /// The source and the boundary's data, and the datum that `value` counts from.
    pub data: Option<(&'a ScalarData, f64)>,
}

type Scalars<S, const N: usize> = [<S as Simd>::Lanes; N];

/// A thread's working memory.
#[derive(Zeroable)]
#[zeroable(bound = "")]
pub struct ScalarScratch<S: Simd> {
    load: Scalars<S, MAX_NODES>,
    value: Scalars<S, MAX_NODES>,
    velocity: Local<S>,
    eddy_diffusivity: S::Lanes,
    reducer: Reducer<S>,
    /// On a piece: the scalar, then its gradient and the velocity, then the moments of its terms.
    polynomial: Scalars<S, MAX_PIECE>,
    factors: [Polynomial<S>; 2],
    tested: Polynomial<S>,
    moments: Scalars<S, MAX_PIECE>,
    terms: ProductScratch<S>,
}

impl<T: Real> Residual<T> for ScalarEquation<'_, T> {
    type Scratch<S: Simd> = ScalarScratch<S>;

    fn evaluate<'a, S: Simd<Real = T>>(&self, pack: &Pack<S>, scratch: &'a mut ScalarScratch<S>) -> &'a mut [S::Lanes] {
        pack.scalar_residual(self, scratch);
        &mut scratch.load
    }
}

impl ScalarEquation<'_, f64> {
    /// After `evaluate`: gives `take` the points of a face that has a value, each with the flux into the fluid that its
    /// derivative stands for. Returns what the fluid carries out.
    pub fn on_face<S: Simd<Real = f64>>(
        &self,
        pack: &Pack<S>,
        ScalarScratch { value, velocity, eddy_diffusivity, .. }: &ScalarScratch<S>,
        side: &Side,
        mut take: impl FnMut(&QuadraturePoint, f64),
    ) -> f64 {
        let (element, lane, mut carried) = (&pack.space.element, side.lane - pack.first, 0.0);
        Backflow { pack, value, velocity, diffusivity: self.diffusivity, data: self.data }
            .on_face(side, |_, brought| carried -= brought);

        let (cell, diffusivity) = (pack.shape(lane), self.diffusivity + eddy_diffusivity[lane]);
        let normal = cell.face_normal(side.side);
        let along = cell.duals.map(|dual| dot(dual, normal));
        for point in &element.faces[side.side] {
            if matches!(side.patch.scalar, OnScalar::Value(_)) {
                let slope: f64 = point.gradients.iter().zip(value).map(|(&g, value)| dot(g, along) * value[lane]).sum();
                take(point, point.weight * diffusivity * slope);
            }
            let at =
                |of: &dyn Fn(usize) -> f64| element.on_face(side.side).map(|n| point.values[n] * of(n)).sum::<f64>();
            let outward = at(&|node| dot(velocity[node].map(|part| part[lane]), normal));
            carried += point.weight * outward * at(&|node| value[node][lane]);
        }
        carried
    }
}

impl<S: Simd> Pack<'_, S> {
    /// On all nodes, into `scratch.load`.
    fn scalar_residual(&self, equation: &ScalarEquation<S::Real>, scratch: &mut ScalarScratch<S>) {
        let (s, element, Advection { velocity, frame, eddy_law }) = (self.s, &self.space.element, equation.advection);
        self.load(velocity, &mut scratch.reducer, &mut scratch.velocity);
        self.subtract_rate(equation, scratch);
        self.load_scalar(equation.value, &mut scratch.value);
        let of_law = |(law, share)| self.eddy_viscosity(law, &scratch.velocity, &S::Lanes::from_fn(|_| share));
        scratch.eddy_diffusivity = eddy_law.map_or(S::ZERO, of_law);
        for piece in &element.pieces {
            self.scalar_on_piece(piece, scratch);
            self.on_piece(piece, &scratch.velocity, &mut scratch.factors[1]);
            let ScalarScratch { factors, terms, moments, .. } = scratch;
            let carried = self.kernels.curl_cross.dot(s, factors, frame.map(|c| Real::nearest(-c)), terms);
            kernel!(s, moments.iter_mut().zip(carried).for_each(|(moment, carried)| *moment = carried[0]));
            if equation.applied_diffusivity != 0.0 || eddy_law.is_some() {
                self.add_diffusion(piece, equation.applied_diffusivity, scratch);
            }
            if !element.has_cell_pressure() {
                self.add_dilation(piece, scratch);
            }
            self.subtract_moments(piece, scratch);
        }
        let ScalarScratch { load, value, velocity, .. } = scratch;
        Backflow { pack: self, value, velocity, diffusivity: equation.diffusivity, data: equation.data }.add_to(load);
    }

    /// Starts the load with the terms that have no derivative.
    #[inline(never)]
    fn subtract_rate(&self, equation: &ScalarEquation<S::Real>, scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { load, value, velocity, .. }) = (self.s, scratch);
        load.fill(S::ZERO);
        let Some((factor, rate)) = &equation.rate else { return };
        self.load_scalar(rate, value);
        if let Some((data, _)) = equation.data {
            let (constant, [a, b, c]) = data.affine_source();
            kernel!(s, {
                let slope = [s.constant(-a / factor), s.constant(-b / factor), s.constant(-c / factor)];
                let (volume, means) = (self.metrics.volume(s), &self.space.element.matrices.means);
                for (((load, value), velocity), mean) in load.iter_mut().zip(&mut *value).zip(&*velocity).zip(means) {
                    *value = s.add(*value, s.dot(&slope, velocity));
                    *load = s.mul(volume, s.constant(constant * mean));
                }
                self.add_rounded(data.moments.of(self.batch), load);
            });
        }
        self.kernels.scalar_mass.add(s, &self.negated(*factor)[1], value, load);
    }

    /// The scalar's polynomial, and its gradient as the first factor.
    #[inline(never)]
    fn scalar_on_piece(&self, piece: &Piece, scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { value, polynomial, factors: [gradient, _], .. }) = (self.s, scratch);
        kernel!(s, {
            let mut last = usize::MAX;
            for entry in &piece.entries {
                let sum = if entry.coefficient == last { polynomial[last] } else { S::ZERO };
                last = entry.coefficient;
                polynomial[last] = s.fma(s.constant(entry.weight), value[entry.node], sum);
            }
            let slopes = self.slopes(piece);
            for (gradient, &[base, a, b, c]) in gradient.iter_mut().zip(&self.kernels.raised) {
                let base = polynomial[base];
                let rises = [s.sub(polynomial[a], base), s.sub(polynomial[b], base), s.sub(polynomial[c], base)];
                *gradient = s.columns_times(&slopes, &rises);
            }
        });
    }

    #[inline(never)]
    fn add_diffusion(&self, piece: &Piece, molecular: f64, scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { factors: [gradient, _], tested, moments, eddy_diffusivity: eddy, .. }) =
            (self.s, scratch);
        self.kernels.tensor_mass.apply(s, gradient.as_flattened(), tested.as_flattened_mut());
        kernel!(s, {
            let (diffusivity, [a, b, c]) = (s.add(s.constant(molecular), *eddy), self.slopes(piece));
            let slopes = [s.scale(diffusivity, &a), s.scale(diffusivity, &b), s.scale(diffusivity, &c)];
            for (tested, raised) in tested.iter().zip(&self.kernels.raised) {
                let fluxes = s.rows_times(&slopes, tested);
                for v in 0..3 {
                    moments[raised[v + 1]] = s.add(moments[raised[v + 1]], fluxes[v]);
                }
                moments[raised[0]] = s.sub(moments[raised[0]], s.add(s.add(fluxes[0], fluxes[1]), fluxes[2]));
            }
        });
    }

    /// `(θ div u, v)`, which keeps the scalar's mean where the velocity is divergence-free only weakly.
    #[inline(never)]
    fn add_dilation(&self, piece: &Piece, scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { polynomial, factors, moments, terms, .. }) = (self.s, scratch);
        let mut gradient = [[S::NO_VECTOR; 3]; MAX_LOWER];
        self.gradient(piece, &factors[1], &mut gradient);
        kernel!(s, {
            for (divergence, g) in factors[0].iter_mut().zip(&gradient) {
                *divergence = [s.add(s.add(g[0][0], g[1][1]), g[2][2]), S::ZERO, S::ZERO];
            }
            factors[1].iter_mut().zip(&*polynomial).for_each(|(factor, &value)| *factor = [value, S::ZERO, S::ZERO]);
            for (moment, term) in
                moments.iter_mut().zip(self.kernels.curl_cross.dot(s, factors, [Real::ZERO; 3], terms))
            {
                *moment = s.add(*moment, term[0]);
            }
        });
    }

    #[inline(never)]
    fn subtract_moments(&self, piece: &Piece, ScalarScratch { load, moments, .. }: &mut ScalarScratch<S>) {
        let s = self.s;
        kernel!(s, {
            for entry in &piece.entries {
                let weight = s.mul(self.metrics.volume(s), s.constant(entry.weight));
                load[entry.node] = s.fms(weight, moments[entry.coefficient], load[entry.node]);
            }
        });
    }
}
