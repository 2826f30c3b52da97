//! Evaluates an equation on a pack of cells, in one pass while the pack is in cache.

use super::cross::Terms;
use super::operands::{Formed, MAX_SLOTS, Operand, Part, RotationOperands};
use super::pack::{Gradient, Local, Pack, Polynomial, Reducer};
use super::simd::{Real, Register, Simd, dispatch, kernel};
use super::{Assembly, Constraint, Equation, Field, Form, Operands, Space};
use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE};
use crate::mesh::{Geometry, Point, dot};

/// A thread's working memory.
pub struct Scratch<S: Simd> {
    /// The sums of an equation, on all nodes.
    sums: [Local<S>; MAX_SLOTS],
    /// What `momentum` and `residual` leave.
    pub load: Local<S>,
    pub reducer: Reducer<S>,
    pub spare: Local<S>,
    pieces: [Polynomial<S>; 2],
    terms: Terms<S>,
    gradient: Gradient<S>,
}

impl<S: Simd> Default for Scratch<S> {
    fn default() -> Self {
        let local = [S::NO_VECTOR; MAX_NODES];
        let (pieces, terms) = ([[S::NO_VECTOR; MAX_PIECE]; 2], Terms::default());
        Self {
            sums: [local; MAX_SLOTS],
            load: local,
            spare: local,
            reducer: Reducer::default(),
            pieces,
            terms,
            gradient: [[S::NO_VECTOR; 3]; MAX_LOWER],
        }
    }
}

/// What a rotation term means on a face.
pub(super) struct OnBoundary {
    pub head: f64,
    /// Where fluid comes in through an outflow, `−(u·n) u / 2`: the traction that takes out the energy which it brings.
    pub backflow: Point,
}

impl Operand {
    /// What to add to the sum in the slot before `factor` multiplies it.
    fn shift<T: Real>(&self) -> [T; 3] {
        self.constant.map(|constant| T::nearest(constant / self.factor))
    }
}

impl<S: Simd> Scratch<S> {
    /// One cell's value of an operand, at the point where the basis functions have these values.
    fn value(&self, operand: &Operand, values: &[f64], lane: usize) -> Point {
        let terms = || values.iter().zip(&self.sums[operand.slot]);
        [0, 1, 2]
            .map(|c| operand.constant[c] + operand.factor * terms().map(|(v, u)| v * u[c][lane].double()).sum::<f64>())
    }

    /// `[component][direction]`, where the basis functions have these reference gradients.
    pub(super) fn gradient(&self, operand: &Operand, cell: &Geometry, gradients: &[Point], lane: usize) -> [Point; 3] {
        let terms = || gradients.iter().zip(&self.sums[operand.slot]);
        let reference =
            |c: usize, r: usize| operand.factor * terms().map(|(g, u)| g[r] * u[c][lane].double()).sum::<f64>();
        [0, 1, 2].map(|c| cell.gradient([0, 1, 2].map(|r| reference(c, r))))
    }

    /// A rotation's terms at a point of a face with this normal.
    pub(super) fn on_boundary(
        &self,
        rotation: &RotationOperands,
        values: &[f64],
        normal: Point,
        lane: usize,
    ) -> OnBoundary {
        let (known, other) = match rotation.turns_unknown {
            true => (&rotation.carrier, &rotation.velocity),
            false => (&rotation.velocity, &rotation.carrier),
        };
        let [known, carried] = [known, other].map(|operand| self.value(operand, values, lane));
        let inflow = (-dot(known, normal)).max(0.0);
        // What is carried in is the velocity seen from the walls, also on a mesh that moves.
        let backflow = [0, 1, 2].map(|a| inflow * (carried[a] - other.constant[a]) / 2.0);
        OnBoundary { head: dot(known, carried) / 2.0, backflow }
    }

    /// The sum of an operand, which `load_sums` has left.
    pub(super) fn sum(&self, operand: &Operand) -> &Local<S> {
        &self.sums[operand.slot]
    }
}

impl<T: Real> Formed<'_, T> {
    /// Roughly, of `Pack::residual` on all of this rank's cells.
    pub fn flops(&self, space: &Space) -> usize {
        let (kernels, element) = (space.kernels::<T>(), &space.element);
        let tables = self.mass.iter().chain(&self.stiffness).count() * kernels.mass.flops();
        let reductions = 1 + self.slots.iter().filter(|[reduced, _]| reduced.is_some()).count();
        let rotation = element.pieces.len() * (kernels.gradient_flops() + kernels.curl_cross.flops());
        space.lanes() * (tables + reductions * kernels.reduction_flops(element) + self.rotations.len() * rotation)
    }
}

impl<S: Simd> Pack<'_, S> {
    /// Reads every sum of an equation on all nodes.
    pub(super) fn load_sums(&self, formed: &Formed<S::Real>, scratch: &mut Scratch<S>) {
        let (s, Scratch { sums, spare, reducer, .. }) = (self.s, scratch);
        for (slot, parts) in formed.slots.iter().enumerate() {
            let (earlier, [sum, ..]) = sums.split_at_mut(slot) else { unreachable!("there is room for every slot") };
            let mut parts = parts.iter().flatten().peekable();
            match parts.next_if(|part| part.0 == 1.0) {
                Some(&(_, field)) => self.load(field, reducer, sum),
                None => sum.fill(S::NO_VECTOR),
            }
            for &(weight, field) in parts {
                let holds = |parts: &[Option<Part<_>>; 2]| matches!(*parts, [None, Some((1.0, only))] if std::ptr::eq(only, field));
                let part = match formed.slots[..slot].iter().position(holds) {
                    Some(slot) => &earlier[slot],
                    None => {
                        self.load(field, reducer, spare);
                        &*spare
                    }
                };
                kernel!(s, {
                    for (sum, part) in sum[..self.space.element.nodes.len()].iter_mut().zip(part) {
                        *sum = s.axpy(s.constant(weight), part, sum);
                    }
                });
            }
        }
    }

    /// Subtracts the viscous term and the smoothing. A radius that is the same along all axes only adds to the
    /// viscosity, so one table serves both.
    fn subtract_stiffness(&self, formed: &Formed<S::Real>, Scratch { sums, load, spare: merged, .. }: &mut Scratch<S>) {
        let (s, frame, load) = (self.s, self.frame, load.as_flattened_mut());
        let term = |operand: &Operand| (self.negated(operand.factor)[0], &sums[operand.slot]);
        let (mut viscous, mut smoothing) = (formed.stiffness.as_ref().map(term), formed.smoothing.as_ref().map(term));
        if let Some((table, (factor, sum))) = frame.smoothing.as_ref().zip(smoothing) {
            table.add(s, &factor, sum.as_flattened(), load);
            smoothing = None;
        }
        if let Some((factor, sum)) = smoothing {
            let factor = kernel!(s, s.mul(factor, frame.radius_squared(s)));
            viscous = Some(viscous.map_or((factor, sum), |(viscosity, strained)| {
                kernel!(s, {
                    for ((merged, sum), strained) in merged.iter_mut().zip(sum).zip(strained) {
                        *merged = s.axpy(factor, sum, &s.scale(viscosity, strained));
                    }
                });
                (self.negated(-1.0)[0], &*merged)
            }));
        }
        viscous.iter().for_each(|(factor, sum)| frame.stiffness.add(s, factor, sum.as_flattened(), load));
    }

    /// Adds to `scratch.spare` the inner values of an equation's base, which `load_sums` has left.
    pub fn add_base(&self, formed: &Formed<S::Real>, scratch: &mut Scratch<S>) {
        let (s, element, Some(base)) = (self.s, &self.space.element, formed.base) else { return };
        let inner = &scratch.sums[base.slot][element.outer..element.nodes.len()];
        kernel!(s, {
            for (value, inner) in scratch.spare.iter_mut().zip(inner) {
                *value = s.axpy(s.constant(base.factor), inner, value);
            }
        });
    }

    /// `−factor`, and that times the cell's volume.
    pub(super) fn negated(&self, factor: f64) -> [S::Lanes; 2] {
        let s = self.s;
        kernel!(s, [s.constant(-factor), s.mul(s.constant(-factor), self.frame.volume(s))])
    }

    /// Starts a load with the body force, less the moments of a uniform field.
    fn start_load(&self, formed: &Formed<S::Real>, uniform: Point, load: &mut Local<S>) {
        let (s, means) = (self.s, &self.space.element.matrices.means);
        kernel!(s, {
            let uniform = [s.constant(-uniform[0]), s.constant(-uniform[1]), s.constant(-uniform[2])];
            let uniform = s.scale(self.frame.volume(s), &uniform);
            for (load, &mean) in load.iter_mut().zip(means) {
                *load = s.scale(s.constant(mean), &uniform);
            }
            if let Some(force) = formed.force {
                for (load, row) in load.as_flattened_mut().iter_mut().zip(force.of(self.batch)) {
                    let row = &row[self.first..][..S::WIDTH];
                    *load = s.add(*load, S::Lanes::from_fn(|lane| row[lane]));
                }
            }
        });
    }

    /// Right side minus left side on all nodes, without the pressure, into `scratch.load`.
    pub fn momentum(&self, formed: &Formed<S::Real>, scratch: &mut Scratch<S>) {
        let (s, kernels) = (self.s, self.kernels);
        self.load_sums(formed, scratch);
        self.start_load(formed, formed.mass.map_or([0.0; 3], |mass| mass.constant), &mut scratch.load);

        let Scratch { sums, load, pieces: [vorticity, moments], .. } = scratch;
        let sum = |operand: &Operand| sums[operand.slot].as_flattened();
        if let Some(mass) = &formed.mass {
            kernels.mass.add(s, &self.negated(mass.factor)[1], sum(mass), load.as_flattened_mut());
        }
        if let Some((table, grad_div)) = self.frame.grad_div.as_ref().zip(formed.grad_div.as_ref()) {
            table.add(s, &self.negated(grad_div.factor)[0], sum(grad_div), load.as_flattened_mut());
        }
        if let Some(curl) = &formed.curl {
            for piece in &self.space.element.pieces {
                self.on_piece(piece, &sums[curl.slot], moments);
                self.curl(piece, moments, vorticity);
                kernels.mixed_mass.apply(s, vorticity.as_flattened(), moments.as_flattened_mut());
                self.add_from_piece(piece, &self.negated(curl.factor)[1], moments, load);
            }
        }
        self.subtract_stiffness(formed, scratch);
        for rotation in &formed.rotations {
            self.subtract_rotation(rotation, scratch);
            self.subtract_outflow(rotation, scratch);
        }
        if let Some(eddies) = &formed.eddies {
            self.subtract_eddies(eddies, &scratch.sums, &mut scratch.gradient, &mut scratch.load);
        }
    }

    fn subtract_rotation(&self, rotation: &RotationOperands, scratch: &mut Scratch<S>) {
        let Scratch { sums, load, pieces, terms, .. } = scratch;
        let (turning, carrier) = (rotation.vorticity.unwrap_or(rotation.velocity), rotation.carrier);
        let ([_, factor], shift) = (self.negated(turning.factor * carrier.factor), carrier.shift());
        for piece in &self.space.element.pieces {
            let [vorticity, other] = pieces;
            let product = if rotation.vorticity.is_some() {
                self.on_piece(piece, &sums[turning.slot], vorticity);
                &self.kernels.field_cross
            } else {
                self.on_piece(piece, &sums[turning.slot], other);
                self.curl(piece, other, vorticity);
                &self.kernels.curl_cross
            };
            self.on_piece(piece, &sums[carrier.slot], other);
            self.add_from_piece(piece, &factor, product.apply(self.s, pieces, shift, terms), load);
        }
    }

    /// The terms on outflow faces: `∫ head n · v`, which leaves the natural condition to the usual pressure, and that
    /// of the backflow.
    fn subtract_outflow(&self, rotation: &RotationOperands, scratch: &mut Scratch<S>) {
        let outflow = &self.space.batches[self.batch].outflow[self.first..][..S::WIDTH];
        for lane in (0..S::WIDTH).filter(|&lane| outflow[lane] != 0) {
            for side in (0..4).filter(|side| outflow[lane] >> side & 1 == 1) {
                let normal = self.shape(lane).face_normal(side);
                for point in &self.space.element.faces[side] {
                    let OnBoundary { head, backflow } = scratch.on_boundary(rotation, &point.values, normal, lane);
                    let traction = [0, 1, 2].map(|a| point.weight * (head * normal[a] + backflow[a]));
                    for (load, value) in scratch.load.iter_mut().zip(&point.values) {
                        (0..3).for_each(|a| load[a][lane] -= S::Real::nearest(value * traction[a]));
                    }
                }
            }
        }
    }

    /// The solver's pressures in a field.
    pub fn pressures(&self, field: &Field<S::Real>, pressures: &mut [S::Lanes; MAX_LOWER]) {
        for q in 0..self.space.element.pressures().len() {
            pressures[q] = self.read(&self.space.pressure(field, self.batch, q));
        }
    }

    /// The residual of the whole coupled system, into `scratch.load`. It is laid out as the solver's cell vector:
    /// shared nodes, then private values.
    pub fn residual(&self, formed: &Formed<S::Real>, scratch: &mut Scratch<S>) {
        let element = &self.space.element;
        self.momentum(formed, scratch);
        self.reduce(&mut scratch.reducer, &mut scratch.load);
        let cell = scratch.load.as_flattened_mut();
        if let Some(field) = formed.pressure {
            let mut pressures = [S::ZERO; MAX_LOWER];
            self.pressures(field, &mut pressures);
            self.frame.gradient.add(self.s, &self.negated(1.0)[0], &pressures, cell);
        }

        let (outer, bubbles, count) = (3 * element.outer, element.reduction.bubbles, element.pressures().len());
        let continuity = &formed.continuity[self.batch * count..][..count];
        if element.has_cell_pressure() {
            cell[outer + bubbles] = self.read(&continuity[0]);
        } else {
            cell.copy_within(outer..outer + bubbles, outer + 3 * count);
            for (node, row) in cell[outer..].as_chunks_mut().0.iter_mut().zip(continuity) {
                *node = [self.read(row), S::ZERO, S::ZERO];
            }
        }
    }
}

impl Space {
    /// This rank's share of the load of a unit force along the stream over the volume. Its product with a reduced field is
    /// the bulk velocity.
    pub fn bulk_load(&self) -> Field {
        let (mut field, mut operands) = (self.zeros(Form::Reduced), Operands::new(self));
        let unused = field.clone();
        let formed = &operands.form(
            self,
            &Equation::default().driven(self.stream, self.volume.recip()),
            &unused,
            Constraint::None,
        );
        dispatch!(f64, |s| Assembly::new(self).run(
            self,
            &mut field,
            |scratch: &mut Scratch<_>, batch, inner, shares| {
                for pack in self.packs(s, batch) {
                    pack.residual(formed, scratch);
                    pack.scatter(&scratch.load, shares);
                    let private = scratch.load[self.element.shared.len()..].as_flattened();
                    pack.write_rows(&private[..self.element.private()], inner);
                }
                self.batches[batch].clear_padding(inner);
            }
        ));
        field
    }
}
