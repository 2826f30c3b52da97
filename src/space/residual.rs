//! Evaluates an equation on a batch of cells, in one pass while the batch is in cache.

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::cross::Terms;
use super::field::combine;
use super::kernels::{self, Local, MAX_REDUCED, NO_VECTOR, Polynomial};
use super::simd::{Isa, LANES, Lanes, Vector, dispatch, lane_of};
use super::{Equation, Field, Form, Rotation, Space, Sum};
use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE};
use crate::mesh::{Geometry, Point, dot};

/// The most distinct fields in one equation.
const MAX_FIELDS: usize = 6;

/// A thread's working memory.
pub struct Scratch {
    fields: [Local; MAX_FIELDS],
    pub(super) a: Local,
    pub(super) b: Local,
    /// The momentum residual on all nodes, without the pressure.
    pub load: Local,
    pub(super) pieces: [Polynomial; 2],
    terms: Terms,
}

impl Default for Scratch {
    fn default() -> Self {
        let local = [NO_VECTOR; MAX_NODES];
        let (pieces, terms) = ([[NO_VECTOR; MAX_PIECE]; 2], [NO_VECTOR; _]);
        Self { fields: [local; MAX_FIELDS], a: local, b: local, load: local, pieces, terms }
    }
}

/// Forms sums on one batch, loading each field only once.
pub(super) struct Loader<'a> {
    space: &'a Space,
    batch: usize,
    unknown: &'a Field,
    loaded: ArrayVec<&'a Field, MAX_FIELDS>,
}

impl<'a> Loader<'a> {
    pub fn new(space: &'a Space, batch: usize, unknown: &'a Field) -> Self {
        Self { space, batch, unknown, loaded: ArrayVec::new() }
    }

    fn sum(&mut self, factor: f64, sum: &Sum<'a>, cache: &mut [Local; MAX_FIELDS], out: &mut Local) {
        let out = &mut out[..self.space.element.nodes.len()];
        let unknown = (sum.unknown != 0.0).then_some((sum.unknown, self.unknown));
        let mut keep = None;
        for (weight, field) in unknown.into_iter().chain(sum.known()) {
            let slot = self.loaded.iter().position(|&loaded| std::ptr::eq(loaded, field)).unwrap_or_else(|| {
                self.space.load(field, self.batch, &mut cache[self.loaded.len()]);
                self.loaded.push(field);
                self.loaded.len() - 1
            });
            combine(out.as_flattened_mut(), keep, factor * weight, cache[slot].as_flattened());
            keep = Some(1.0);
        }
        if keep.is_none() {
            out.fill(NO_VECTOR);
        }
        for a in (0..3).filter(|&a| sum.constant[a] != 0.0) {
            for (out, one) in out.iter_mut().zip(&self.space.element.one) {
                out[a] = Lanes(out[a].0.map(|value| value + factor * sum.constant[a] * one));
            }
        }
    }

    /// Puts a rotation's velocity in `scratch.a` and its carrier in `scratch.b`.
    pub fn factors(&mut self, rotation: &Rotation<'a>, scratch: &mut Scratch) {
        self.sum(1.0, &rotation.velocity, &mut scratch.fields, &mut scratch.a);
        self.sum(1.0, &rotation.carrier, &mut scratch.fields, &mut scratch.b);
    }
}

#[inline(always)]
fn scale_all(s: impl Isa, factor: Lanes, values: &mut [Vector]) {
    for value in values {
        *value = s.scale(factor, value);
    }
}

impl Space {
    /// Right side minus left side on all nodes of a batch, without the pressure, into `scratch.load`.
    pub fn momentum<'a>(&'a self, equation: &Equation<'a>, unknown: &'a Field, batch: usize, scratch: &mut Scratch) {
        let (kernels, frame, count) = (&self.kernels, self.frame(batch), self.element.nodes.len());
        let operators = &self.operators[self.batches[batch].frame];
        let negative_volume = Lanes(frame.volume.0.map(|volume| -volume));
        let mut loader = Loader::new(self, batch, unknown);
        match equation.force {
            Some(force) => scratch.load[..count].copy_from_slice(force.of(batch)),
            None => scratch.load[..count].fill(NO_VECTOR),
        }
        if !equation.mass.is_zero() {
            loader.sum(1.0, &equation.mass, &mut scratch.fields, &mut scratch.a);
            dispatch!(|s| scale_all(s, negative_volume, &mut scratch.a[..count]));
            kernels.mass.add(scratch.a.as_flattened(), scratch.load.as_flattened_mut());
        }
        if !equation.stiffness.is_zero() {
            loader.sum(-1.0, &equation.stiffness, &mut scratch.fields, &mut scratch.a);
            operators.stiffness.add(scratch.a.as_flattened(), scratch.load.as_flattened_mut());
        }
        if let Some(grad_div) = operators.grad_div.as_ref().filter(|_| !equation.grad_div.is_zero()) {
            loader.sum(-1.0, &equation.grad_div, &mut scratch.fields, &mut scratch.a);
            grad_div.add(scratch.a.as_flattened(), scratch.load.as_flattened_mut());
        }
        if !equation.curl.is_zero() {
            loader.sum(1.0, &equation.curl, &mut scratch.fields, &mut scratch.a);
            let [vorticity, moments] = &mut scratch.pieces;
            for piece in &self.element.pieces {
                kernels::on_piece(piece, &scratch.a, moments);
                kernels.curl(frame, piece, moments, vorticity);
                kernels.mixed_mass.apply(vorticity.as_flattened(), moments.as_flattened_mut());
                kernels::add_from_piece(piece, negative_volume, moments, &mut scratch.load);
            }
        }
        for rotation in &equation.rotations {
            loader.factors(rotation, scratch);
            self.subtract_outflow_head(batch, scratch);
            if let Some(vorticity) = rotation.vorticity {
                self.load(vorticity, batch, &mut scratch.a);
            }
            let [vorticity, other] = &mut scratch.pieces;
            for piece in &self.element.pieces {
                let product = if rotation.vorticity.is_some() {
                    kernels::on_piece(piece, &scratch.a, vorticity);
                    &kernels.field_cross
                } else {
                    kernels::on_piece(piece, &scratch.a, other);
                    kernels.curl(frame, piece, other, vorticity);
                    &kernels.curl_cross
                };
                kernels::on_piece(piece, &scratch.b, other);
                let moments = product.apply(vorticity, other, &mut scratch.terms);
                kernels::add_from_piece(piece, negative_volume, moments, &mut scratch.load);
            }
        }
    }

    /// Roughly, of `momentum` and `reduced_load` on all of this rank's cells.
    pub fn momentum_flops(&self, equation: &Equation) -> usize {
        let kernels = &self.kernels;
        let sums = [&equation.mass, &equation.stiffness];
        let tables = sums.iter().filter(|sum| !sum.is_zero()).count() * kernels.mass.flops();
        let reductions = 2 + equation.mass.known().filter(|term| term.1.form == Form::Reduced).count();
        let rotation = self.element.pieces.len() * (kernels.gradient_flops() + kernels.curl_cross.flops());
        self.lanes() * (tables + reductions * kernels.reduction_flops() + equation.rotations.len() * rotation)
    }

    /// The term `∫ head n · v` on outflow faces, which leaves the natural condition to the usual pressure.
    fn subtract_outflow_head(&self, batch: usize, scratch: &mut Scratch) {
        let outflow = self.batches[batch].outflow;
        for lane in (0..LANES).filter(|&lane| outflow[lane] != 0) {
            for side in (0..4).filter(|side| outflow[lane] >> side & 1 == 1) {
                let normal = self.frame(batch).shape(lane).face_normal(side);
                for (weight, values) in &self.kernels.faces[side] {
                    let head = dot(value_at(values, &scratch.a, lane), value_at(values, &scratch.b, lane)) / 2.0;
                    for (load, value) in scratch.load.iter_mut().zip(values) {
                        (0..3).for_each(|a| load[a].0[lane] -= weight * head * value * normal[a]);
                    }
                }
            }
        }
    }

    /// The solver's pressures in a batch.
    pub fn pressures(&self, field: &Field, batch: usize) -> [Lanes; MAX_LOWER] {
        let mut pressures = [Lanes::ZERO; MAX_LOWER];
        if self.element.has_cell_pressure() {
            pressures[0] = field.inner(batch)[self.element.reduction.bubbles];
        }
        for (pressure, nodes) in pressures.iter_mut().zip(&self.nodes_of(batch)[self.element.outer..]) {
            *pressure = Lanes(nodes.map(|node| field.nodes()[node as usize].0[0]));
        }
        pressures
    }

    /// Lays out a velocity load and a pressure load as the solver's cell vector: shared nodes, then private values.
    fn lay_out(&self, velocity: &[Lanes], pressure: &[Lanes], cell: &mut [Lanes]) {
        let (outer, bubbles) = (3 * self.element.outer, self.element.reduction.bubbles);
        let (shared, private) = cell.split_at_mut(3 * self.element.shared.len());
        shared[..outer].copy_from_slice(&velocity[..outer]);
        for (node, &pressure) in shared[outer..].as_chunks_mut().0.iter_mut().zip(pressure) {
            *node = [pressure, Lanes::ZERO, Lanes::ZERO];
        }
        private[..bubbles].copy_from_slice(&velocity[outer..][..bubbles]);
        if self.element.has_cell_pressure() {
            private[bubbles] = pressure[0];
        }
    }

    /// The solver's cell vector from a load on all nodes and one on the pressures.
    pub fn reduced_load(&self, batch: usize, load: &Local, pressure: &[Lanes], cell: &mut [Lanes]) {
        let mut velocity = [NO_VECTOR; MAX_REDUCED / 3];
        self.kernels.reduce(self.frame(batch), load, &mut velocity);
        self.lay_out(velocity.as_flattened(), pressure, cell);
    }

    /// The residual of the whole coupled system, as the solver's cell vector.
    pub fn residual(
        &self,
        equation: &Equation,
        unknown: &Field,
        batch: usize,
        scratch: &mut Scratch,
        cell: &mut [Lanes],
    ) {
        let (outer, bubbles) = (self.element.outer, self.element.reduction.bubbles);
        let operators = &self.operators[self.batches[batch].frame];
        let (mut velocity, mut continuity) = ([NO_VECTOR; MAX_REDUCED / 3], [Lanes::ZERO; MAX_LOWER]);
        self.gather(batch, unknown.nodes(), &mut velocity[..outer]);
        velocity.as_flattened_mut()[3 * outer..][..bubbles].copy_from_slice(&unknown.inner(batch)[..bubbles]);
        operators.divergence.apply(velocity.as_flattened(), &mut continuity);

        self.momentum(equation, unknown, batch, scratch);
        self.kernels.reduce(self.frame(batch), &scratch.load, &mut velocity);
        let negated = |values: [Lanes; MAX_LOWER]| values.map(|lanes| Lanes(lanes.0.map(|value| -value)));
        operators.gradient.add(&negated(self.pressures(unknown, batch)), velocity.as_flattened_mut());
        self.lay_out(velocity.as_flattened(), &negated(continuity), cell);
    }

    /// This rank's share of a load, given as the solver's cell vector for each batch. For set-up only.
    pub fn assembled(&self, cell_load: impl Fn(usize, &mut Scratch, &mut [Lanes]) + Sync) -> Field {
        let (mut field, mut shares, shared) = (self.zeros(Form::Reduced), self.shares(), self.element.shared.len());
        let (nodes, inner) = field.split();
        let cells = inner.zip(shares.par_chunks_exact_mut(shared)).enumerate();
        cells.for_each_init(Scratch::default, |scratch, (batch, (inner, shares))| {
            let mut cell = [Lanes::ZERO; 3 * MAX_NODES];
            cell_load(batch, scratch, &mut cell);
            Self::scatter(cell.as_chunks().0, shares);
            for (inner, value) in inner.iter_mut().zip(&cell[3 * shared..]) {
                *inner = Lanes::from_fn(|lane| if lane < self.batches[batch].real { value.0[lane] } else { 0.0 });
            }
        });
        self.assemble(&shares, nodes);
        field
    }
}

/// One cell's velocity at the point where the basis functions have these values.
pub fn value_at(values: &[f64], local: &Local, lane: usize) -> [f64; 3] {
    values.iter().zip(local).fold([0.0; 3], |sum, (value, node)| {
        let node = lane_of(node, lane);
        [0, 1, 2].map(|a| sum[a] + value * node[a])
    })
}

/// `[component][direction]`: one cell's velocity gradient where the basis functions have these reference gradients.
pub fn gradient_at(cell: &Geometry, gradients: &[Point], local: &Local, lane: usize) -> [Point; 3] {
    let reference =
        |c: usize, r: usize| gradients.iter().zip(local).map(|(slope, node)| slope[r] * node[c].0[lane]).sum();
    [0, 1, 2].map(|c| cell.gradient([0, 1, 2].map(|r| reference(c, r))))
}
