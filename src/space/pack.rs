//! A pack of cells, one to a lane: reading fields on it, the reduction, and derivatives of Bernstein polynomials.

use bytemuck::Zeroable;

use super::batch::{BATCH, Row};
use super::coefficients::{Contribution, Gradient, Local, Polynomial, curl};
use super::field::{Field, Form};
use super::function_space::{GRAIN, Side, Space};
use super::kernels::Kernels;
use super::metrics::Metrics;
use super::sparse_sums::Variables;
use crate::element::{MAX_NODES, Piece};
use crate::mesh::Geometry;
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;
use crate::simd::{Real, Register, Simd, Vector, WIDEST, dispatch, kernel};

/// Working memory of the reduction.
#[derive(Zeroable)]
#[zeroable(bound = "")]
pub struct Reducer<S: Simd>(Variables<S>);

#[derive(Clone, Copy)]
pub struct Pack<'a, S: Simd> {
    pub s: S,
    pub space: &'a Space,
    pub kernels: &'a Kernels<S::Real>,
    pub metrics: &'a Metrics<S::Real>,
    /// The place of `metrics` among those of `kernels`.
    pub metrics_number: usize,
    pub batch: usize,
    /// The batch's lane that is the pack's first.
    pub first: usize,
}

impl Space {
    /// The packs of a batch that hold a cell.
    pub fn packs<S: Simd>(&self, s: S, batch: usize) -> impl Iterator<Item = Pack<'_, S>> {
        let kernels = self.kernels::<S::Real>();
        (0..self.batches[batch].real).step_by(S::WIDTH).map(move |first| {
            let metrics_number = kernels.metrics_numbers[(BATCH * batch + first) / S::WIDTH] as usize;
            Pack { s, space: self, kernels, metrics: &kernels.metrics[metrics_number], metrics_number, batch, first }
        })
    }

    /// Calls `work(scratch, pack, its batch's rows)` for every pack, on all threads.
    pub fn for_packs<S: Simd, T: Send, W: Zeroable>(
        &self,
        s: S,
        rows: &mut [Row<T>],
        work: impl Fn(&mut W, Pack<S>, &mut [Row<T>]) + Sync,
    ) {
        let stride = rows.len() / self.batches.len().max(1);
        threads::for_parts(rows, GRAIN * stride, &|first, rows| {
            let mut scratch = W::zeroed();
            for (rows, batch) in rows.chunks_mut(stride).zip(first / stride..) {
                self.packs(s, batch).for_each(|pack| work(&mut scratch, pack, rows));
            }
        });
    }

    /// The sums over all ranks of what `add(scratch, pack, sums)` adds. A task takes at most `grain` batches.
    pub fn sum_packs<S: Simd, W: Zeroable, const N: usize>(
        &self,
        s: S,
        grain: usize,
        add: impl Fn(&mut W, Pack<S>, &mut [f64; N]) + Sync,
    ) -> [f64; N] {
        let mut sums = threads::sum(self.batches.len(), grain, |batches| {
            let (mut scratch, mut sums) = (W::zeroed(), [0.0; N]);
            batches.flat_map(|batch| self.packs(s, batch)).for_each(|pack| add(&mut scratch, pack, &mut sums));
            sums
        });
        self.comm.sum_each(&mut sums);
        sums
    }

    /// Writes a reduced field in the full form.
    pub fn expand(&self, reduced: &Field, full: &mut Field) {
        let _timer =
            profile::work(Phase::Condensation, self.lanes() * self.kernels::<f64>().reduction_flops(&self.element), 0);
        let (count, (nodes, inner)) = (3 * self.nodes.list.len(), full.parts());
        nodes[..count].copy_from_slice(&reduced.nodes()[..count]);
        dispatch!(f64, |s| self.for_packs(s, inner, |(reducer, local): &mut (_, _), pack, inner| {
            pack.load(reduced, reducer, local);
            pack.write_rows(local[self.element.outer..self.element.nodes.len()].as_flattened(), inner);
        }));
    }
}

impl<S: Simd> Pack<'_, S> {
    /// The lanes that count.
    pub fn real(&self) -> usize {
        (self.space.batches[self.batch].real - self.first).min(S::WIDTH)
    }

    pub fn shape(&self, lane: usize) -> &Geometry {
        self.space.shape(self.batch, self.first + lane)
    }

    /// Its cells' faces on the boundary.
    pub fn sides(&self) -> &[Side] {
        &self.space.sides[self.space.sides_of(self.batch, self.first..self.first + S::WIDTH)]
    }

    /// `−factor`, and that times the cell's volume.
    pub fn negated(&self, factor: f64) -> [S::Lanes; 2] {
        let s = self.s;
        kernel!(s, [s.constant(-factor), s.mul(s.constant(-factor), self.metrics.volume(s))])
    }

    /// This pack's lanes of one of its batch's rows.
    #[inline(always)]
    pub fn read(&self, row: &Row<S::Real>) -> S::Lanes {
        S::Lanes::read(&row[self.first..])
    }

    #[inline(never)]
    pub fn read_rows(&self, rows: &[Row<S::Real>], lanes: &mut [S::Lanes]) {
        kernel!(self.s, {
            for (lanes, row) in lanes.iter_mut().zip(rows) {
                *lanes = self.read(row);
            }
        });
    }

    /// Adds rows that are in double precision.
    #[inline(always)]
    pub fn add_rounded(&self, rows: &[Row<f64>], lanes: &mut [S::Lanes]) {
        for (lanes, row) in lanes.iter_mut().zip(rows) {
            let row = &row[self.first..][..S::WIDTH];
            *lanes = self.s.add(*lanes, S::Lanes::from_fn(|lane| row[lane]));
        }
    }

    #[inline(never)]
    pub fn write_rows(&self, lanes: &[S::Lanes], rows: &mut [Row<S::Real>]) {
        kernel!(self.s, {
            for (lanes, row) in lanes.iter().zip(rows) {
                lanes.write(&mut row[self.first..]);
            }
        });
    }

    /// The four numbers that start at each lane's node, in a field of this form.
    #[inline(always)]
    fn quads(&self, form: Form, nodes: &[S::Real], numbers: &Row<u32>) -> [S::Lanes; 4] {
        let nothing = [<S::Real as Real>::ZERO; 4];
        let (numbers, mut rows) = (&numbers[self.first..][..S::WIDTH], [S::ZERO; 4]);
        for row in 0..4 {
            let mut quads = [&nothing; WIDEST / 4];
            for quad in 0..S::WIDTH / 4 {
                let start = form.width() * numbers[4 * quad + row] as usize;
                quads[quad] = nodes[start..start + 4].try_into().expect("four numbers");
            }
            rows[row] = self.s.join(quads);
        }
        self.s.transpose(rows)
    }

    /// A velocity at the shared nodes, as many as `local` holds.
    #[inline(never)]
    pub fn gather(&self, nodes: &[S::Real], local: &mut [Vector<S>]) {
        kernel!(self.s, {
            for (local, numbers) in local.iter_mut().zip(self.space.nodes_of(self.batch)) {
                let [x, y, z, _] = self.quads(Form::Full, nodes, numbers);
                *local = [x, y, z];
            }
        });
    }

    /// A scalar at the outer nodes.
    #[inline(never)]
    pub fn gather_scalar(&self, nodes: &[S::Real], values: &mut [S::Lanes]) {
        kernel!(self.s, {
            for (value, numbers) in values[..self.space.element.outer].iter_mut().zip(self.space.nodes_of(self.batch)) {
                *value = self.quads(Form::Scalar, nodes, numbers)[0];
            }
        });
    }

    /// All coefficients of a scalar.
    pub fn load_scalar(&self, field: &Field<S::Real>, values: &mut [S::Lanes]) {
        self.gather_scalar(field.nodes(), values);
        self.read_rows(field.inner(self.batch), &mut values[self.space.element.outer..]);
    }

    /// Stores a load on the shared nodes among the batch's shares.
    #[inline(never)]
    pub fn scatter(&self, local: &[Vector<S>], shares: &mut [Row<Contribution<S::Real>>]) {
        kernel!(self.s, {
            for (shares, &[x, y, z]) in shares.iter_mut().zip(local) {
                let (shares, rows) = (&mut shares[self.first..][..S::WIDTH], self.s.transpose([x, y, z, z]));
                for row in 0..4 {
                    for quad in 0..S::WIDTH / 4 {
                        shares[4 * quad + row].copy_from_slice(&rows[row][4 * quad..][..4]);
                    }
                }
            }
        });
    }

    /// Stores a scalar's load on the outer nodes among the batch's shares.
    #[inline(never)]
    pub fn scatter_scalar(&self, load: &[S::Lanes], shares: &mut [Row<Contribution<S::Real>>]) {
        kernel!(self.s, {
            for (shares, load) in shares.iter_mut().zip(load) {
                load.write(&mut shares.as_flattened_mut()[self.first..]);
            }
        });
    }

    /// All coefficients of a field. A scalar is the first component.
    pub fn load(&self, field: &Field<S::Real>, reducer: &mut Reducer<S>, local: &mut Local<S>) {
        if field.form == Form::Scalar {
            let mut values = [S::ZERO; MAX_NODES];
            self.load_scalar(field, &mut values);
            return *local = values.map(|value| [value, S::ZERO, S::ZERO]);
        }
        let (element, inner) = (&self.space.element, field.inner(self.batch));
        self.gather(field.nodes(), &mut local[..element.outer]);
        match field.form {
            Form::Reduced => self.expand(&inner[..element.reduction.bubbles], reducer, local),
            _ => self.read_rows(inner, local[element.outer..element.nodes.len()].as_flattened_mut()),
        }
    }

    /// Fills in the inner coefficients from the outer ones and the bubbles: `J (E J⁻¹ outer + Z bubbles)`.
    #[inline(never)]
    fn expand(&self, bubbles: &[Row<S::Real>], Reducer(variables): &mut Reducer<S>, local: &mut Local<S>) {
        let (s, outer, nodes) = (self.s, self.space.element.outer, self.space.element.nodes.len());
        self.read_rows(bubbles, &mut variables[3 * nodes..]);
        kernel!(s, {
            let duals = *self.metrics.duals(s);
            for (pulled, value) in variables.as_chunks_mut().0.iter_mut().zip(&local[..outer]) {
                *pulled = s.rows_times(&duals, value);
            }
            self.kernels.extension.apply(s, variables);
            let edges = *self.metrics.edges(s);
            for (value, pulled) in local[outer..nodes].iter_mut().zip(&variables.as_chunks().0[outer..]) {
                *value = s.columns_times(&edges, pulled);
            }
        });
    }

    /// The inner part of a load, tested with the reference cell's components: `Jᵀ load`.
    #[inline(never)]
    pub fn pull_inner_load<'r>(&self, load: &Local<S>, Reducer(variables): &'r mut Reducer<S>) -> &'r [S::Lanes] {
        let (s, inner) = (self.s, self.space.element.outer..self.space.element.nodes.len());
        let pulled = &mut variables.as_chunks_mut().0[inner.clone()];
        kernel!(s, {
            let edges = *self.metrics.edges(s);
            for (pulled, load) in pulled.iter_mut().zip(&load[inner]) {
                *pulled = s.rows_times(&edges, load);
            }
        });
        pulled.as_flattened()
    }

    /// The transpose of `expand`: turns a load on all nodes into one on the outer nodes, then the bubbles.
    #[inline(never)]
    pub fn reduce(&self, reducer: &mut Reducer<S>, load: &mut Local<S>) {
        let (s, element) = (self.s, &self.space.element);
        self.pull_inner_load(load, reducer);
        let Reducer(variables) = reducer;
        self.kernels.restriction.apply(s, variables);
        let (outer, bubbles) = load.split_at_mut(element.outer);
        kernel!(s, {
            let duals = *self.metrics.duals(s);
            for (load, pulled) in outer.iter_mut().zip(variables.as_chunks().0) {
                *load = s.plus(load, &s.columns_times(&duals, pulled));
            }
        });
        let count = element.reduction.bubbles;
        bubbles.as_flattened_mut()[..count].copy_from_slice(&variables[3 * element.nodes.len()..][..count]);
    }

    /// A velocity's polynomial on a piece.
    #[inline(never)]
    pub fn on_piece(&self, piece: &Piece, local: &Local<S>, polynomial: &mut Polynomial<S>) {
        let s = self.s;
        kernel!(s, {
            let mut last = usize::MAX;
            for entry in &piece.entries {
                let (weight, sum) = (s.constant(entry.weight), &mut polynomial[entry.coefficient]);
                let value = &local[entry.node];
                *sum = if entry.coefficient == last { s.axpy(weight, value, sum) } else { s.scale(weight, value) };
                last = entry.coefficient;
            }
        });
    }

    /// Adds `factor` times a piece's moments to a cell's load: the transpose of `on_piece`.
    #[inline(never)]
    pub fn add_from_piece(&self, piece: &Piece, factor: &S::Lanes, moments: &Polynomial<S>, local: &mut Local<S>) {
        let s = self.s;
        kernel!(s, {
            for entry in &piece.entries {
                let weight = s.mul(*factor, s.constant(entry.weight));
                local[entry.node] = s.axpy(weight, &moments[entry.coefficient], &local[entry.node]);
            }
        });
    }

    /// The gradients of a piece's barycentric coordinates but the first, times the degree.
    #[inline(always)]
    pub fn slopes(&self, piece: &Piece) -> [Vector<S>; 3] {
        let (s, degree, mut slopes) = (self.s, self.space.element.degree as f64, [S::NO_VECTOR; 3]);
        for (slope, [a, b, c]) in slopes.iter_mut().zip(&piece.slopes[1..]) {
            let reference = [s.constant(a * degree), s.constant(b * degree), s.constant(c * degree)];
            *slope = s.columns_times(self.metrics.duals(s), &reference);
        }
        slopes
    }

    #[inline(always)]
    fn derivative(&self, slopes: &[Vector<S>; 3], raised: &[usize; 4], u: &Polynomial<S>) -> [Vector<S>; 3] {
        let (s, base, mut gradient) = (self.s, &u[raised[0]], [S::NO_VECTOR; 3]);
        let (a, b, c) = (&u[raised[1]], &u[raised[2]], &u[raised[3]]);
        for k in 0..3 {
            gradient[k] = s.columns_times(slopes, &[s.sub(a[k], base[k]), s.sub(b[k], base[k]), s.sub(c[k], base[k])]);
        }
        gradient
    }

    /// The Bernstein coefficients of a piece's gradient.
    #[inline(never)]
    pub fn gradient(&self, piece: &Piece, u: &Polynomial<S>, gradient: &mut Gradient<S>) {
        kernel!(self.s, {
            let slopes = self.slopes(piece);
            for (gradient, raised) in gradient.iter_mut().zip(&self.kernels.raised) {
                *gradient = self.derivative(&slopes, raised, u);
            }
        });
    }

    /// The transpose of `gradient`: from the moments of a tensor with a derivative's basis functions, those of its
    /// product with the gradient of the velocity's.
    #[inline(never)]
    pub fn test_gradient(&self, piece: &Piece, tensor: &Gradient<S>, moments: &mut Polynomial<S>) {
        let s = self.s;
        kernel!(s, {
            let slopes = self.slopes(piece);
            moments.fill(S::NO_VECTOR);
            for (rows, raised) in tensor.iter().zip(&self.kernels.raised) {
                for (slope, &toward) in slopes.iter().zip(&raised[1..]) {
                    let flux = s.rows_times(rows, slope);
                    moments[toward] = s.plus(&moments[toward], &flux);
                    moments[raised[0]] = s.axpy(s.constant(-1.0), &flux, &moments[raised[0]]);
                }
            }
        });
    }

    /// The Bernstein coefficients of a piece's curl.
    #[inline(never)]
    pub fn curl(&self, piece: &Piece, u: &Polynomial<S>, vorticity: &mut Polynomial<S>) {
        kernel!(self.s, {
            let slopes = self.slopes(piece);
            for (vorticity, raised) in vorticity.iter_mut().zip(&self.kernels.raised) {
                *vorticity = curl(self.s, &self.derivative(&slopes, raised, u));
            }
        });
    }
}
