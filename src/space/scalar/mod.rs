//! The residual of a passive scalar's equation on a pack of cells.

mod data;

pub use data::{ScalarData, Source};

use super::batch::Row;
use super::cross::Terms;
use super::pack::{Local, Pack, Polynomial, Reducer, Share};
use super::simd::{Real, Register, Simd, kernel};
use super::{EddyLaw, Field};
use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE, Piece};
use crate::mesh::Point;

/// What carries and mixes the scalar in one step.
#[derive(Clone, Copy)]
pub struct Advection<'a, T> {
    pub velocity: &'a Field<T>,
    /// The velocity of the mesh.
    pub frame: Point,
    /// With the eddy diffusivity over the eddy viscosity.
    pub eddies: Option<(EddyLaw, f64)>,
}

impl Advection<'_, f64> {
    /// The same by a rounded copy of the velocity.
    pub fn by<T>(self, velocity: &Field<T>) -> Advection<'_, T> {
        Advection { velocity, frame: self.frame, eddies: self.eddies }
    }
}

/// `(source − factor · rate, v) − ((u − frame) · ∇value + value div u, v) − ((diffusivity + κ_t) ∇value, ∇v)`.
pub struct Balance<'a, T> {
    pub advection: Advection<'a, T>,
    pub rate: Option<(f64, &'a Field<T>)>,
    pub value: &'a Field<T>,
    pub diffusivity: f64,
    /// The source and the fluxes through walls.
    pub data: Option<&'a ScalarData>,
}

type Scalars<S, const N: usize> = [<S as Simd>::Lanes; N];

/// A thread's working memory.
pub struct ScalarScratch<S: Simd> {
    /// What `Pack::balance` leaves, on all nodes.
    pub load: Scalars<S, MAX_NODES>,
    /// Free to use between calls of that.
    pub value: Scalars<S, MAX_NODES>,
    velocity: Local<S>,
    reducer: Reducer<S>,
    /// On a piece: the scalar, then its gradient and the velocity, then the moments of its terms.
    polynomial: Scalars<S, MAX_PIECE>,
    factors: [Polynomial<S>; 2],
    tested: Polynomial<S>,
    moments: Scalars<S, MAX_PIECE>,
    terms: Terms<S>,
}

impl<S: Simd> Default for ScalarScratch<S> {
    fn default() -> Self {
        Self {
            load: [S::ZERO; _],
            value: [S::ZERO; _],
            velocity: [S::NO_VECTOR; _],
            reducer: Reducer::default(),
            polynomial: [S::ZERO; _],
            factors: [[S::NO_VECTOR; _]; 2],
            tested: [S::NO_VECTOR; _],
            moments: [S::ZERO; _],
            terms: Terms::default(),
        }
    }
}

impl<S: Simd> Pack<'_, S> {
    /// Stores a scalar's load on the outer nodes among the batch's shares.
    #[inline(never)]
    pub fn scatter_scalar(&self, load: &[S::Lanes], shares: &mut [Row<Share<S::Real>>]) {
        kernel!(self.s, {
            for (shares, load) in shares.iter_mut().zip(load) {
                load.write(&mut shares.as_flattened_mut()[self.first..]);
            }
        });
    }

    /// The whole of a balance on all nodes, into `scratch.load`.
    pub fn balance(&self, balance: &Balance<S::Real>, scratch: &mut ScalarScratch<S>) {
        let (s, element, Advection { velocity, frame, eddies }) = (self.s, &self.space.element, balance.advection);
        self.load(velocity, &mut scratch.reducer, &mut scratch.velocity);
        self.subtract_rate(balance, scratch);
        self.load_scalar(balance.value, &mut scratch.value);
        let of_eddies = |(law, share)| self.eddy_viscosity(law, &scratch.velocity, &S::Lanes::from_fn(|_| share));
        let eddy = eddies.map_or(S::ZERO, of_eddies);
        for piece in &element.pieces {
            self.scalar_on_piece(piece, scratch);
            self.on_piece(piece, &scratch.velocity, &mut scratch.factors[1]);
            let ScalarScratch { factors, terms, moments, .. } = scratch;
            let carried = self.kernels.curl_cross.dot(s, factors, frame.map(|c| Real::nearest(-c)), terms);
            kernel!(s, moments.iter_mut().zip(carried).for_each(|(moment, carried)| *moment = carried[0]));
            if balance.diffusivity != 0.0 || eddies.is_some() {
                self.add_diffusion(piece, (balance.diffusivity, &eddy), scratch);
            }
            if !element.has_cell_pressure() {
                self.add_dilation(piece, scratch);
            }
            self.subtract_moments(piece, scratch);
        }
    }

    /// Starts the load with the terms that have no derivative.
    #[inline(never)]
    fn subtract_rate(&self, Balance { rate, data, .. }: &Balance<S::Real>, scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { load, value, velocity, .. }) = (self.s, scratch);
        load.fill(S::ZERO);
        let Some((factor, rate)) = rate else { return };
        self.load_scalar(rate, value);
        if let Some(data) = data {
            let (constant, [a, b, c]) = data.affine_source();
            kernel!(s, {
                let slope = [s.constant(-a / factor), s.constant(-b / factor), s.constant(-c / factor)];
                let (volume, means) = (self.frame.volume(s), &self.space.element.matrices.means);
                for (((load, value), velocity), mean) in load.iter_mut().zip(&mut *value).zip(&*velocity).zip(means) {
                    *value = s.add(*value, s.dot(&slope, velocity));
                    *load = s.mul(volume, s.constant(constant * mean));
                }
                for (load, row) in load.iter_mut().zip(data.moments(self.batch)) {
                    let row = &row[self.first..][..S::WIDTH];
                    *load = s.add(*load, S::Lanes::from_fn(|lane| row[lane]));
                }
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
    fn add_diffusion(&self, piece: &Piece, (molecular, eddy): (f64, &S::Lanes), scratch: &mut ScalarScratch<S>) {
        let (s, ScalarScratch { factors: [gradient, _], tested, moments, .. }) = (self.s, scratch);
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
                let weight = s.mul(self.frame.volume(s), s.constant(entry.weight));
                load[entry.node] = s.fms(weight, moments[entry.coefficient], load[entry.node]);
            }
        });
    }
}
