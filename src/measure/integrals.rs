//! Volume averages of one time level.

use bytemuck::Zeroable;
use serde::Serialize;

use crate::element::MAX_LOWER;
use crate::mesh::Point;
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;
use crate::simd::{Simd, Vector, dispatch, kernel};
use crate::space::{Field, GRAIN, Gradient, Local, Pack, Polynomial, Reducer, Space, curl};
use crate::stepping::Parameters;

/// The integrals of one time level, with ⟨·⟩ the volume average.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Integrals {
    /// ⟨u·u⟩/2.
    pub kinetic_energy: f64,
    /// ν⟨∇u:∇u⟩.
    pub dissipation: f64,
    /// ⟨u·curl u⟩, which is zero in two dimensions.
    pub helicity: f64,
    /// ⟨u⟩ of the component along the stream, which is x unless the walls or the drive say otherwise.
    pub bulk_velocity: f64,
    /// √⟨(div u)²⟩ of the full field.
    pub divergence: f64,
    /// The force that held the flow rate in this step.
    pub drive: f64,
    /// ⟨v² + w²⟩/2 of the other two components, which dies with the turbulence of a channel.
    pub cross_energy: f64,
    /// The largest `Δt k Σ |uᵢ|/hᵢ` of a cell of degree k and extents h, for the velocity relative to the mesh.
    pub cfl: f64,
    /// ⟨u·D F u⟩/2, for the scheme that conserves it.
    pub model_energy: Option<f64>,
}

/// The integrals of u², v² + w², ∇u:∇u, u·curl u, u along the stream, (div u)² and u·partner.
type Sums<T> = [T; 7];

/// `Σ a·b`.
#[inline(always)]
fn product<S: Simd>(s: S, a: &[Vector<S>], b: &[Vector<S>]) -> S::Lanes {
    let mut sums = S::NO_VECTOR;
    for (a, b) in a.iter().zip(b) {
        sums = [s.fma(a[0], b[0], sums[0]), s.fma(a[1], b[1], sums[1]), s.fma(a[2], b[2], sums[2])];
    }
    s.add(s.add(sums[0], sums[1]), sums[2])
}

/// A thread's working memory.
#[derive(Zeroable)]
#[zeroable(bound = "")]
struct IntegralScratch<S: Simd> {
    reducer: Reducer<S>,
    velocity: Local<S>,
    partner: Local<S>,
    tested: Local<S>,
    polynomial: Polynomial<S>,
    vorticity: Polynomial<S>,
    gradient: Gradient<S>,
}

impl<S: Simd<Real = f64>> IntegralScratch<S> {
    /// The largest `Σ |uᵢ|/hᵢ` at the outer nodes.
    #[inline(always)]
    fn fastest(&self, pack: Pack<S>, frame_velocity: Point) -> S::Lanes {
        let (s, mut most) = (pack.s, S::ZERO);
        let [x, y, z] = [s.splat(frame_velocity[0]), s.splat(frame_velocity[1]), s.splat(frame_velocity[2])];
        for u in &self.velocity[..pack.space.element.outer] {
            let speeds = [s.abs(s.sub(u[0], x)), s.abs(s.sub(u[1], y)), s.abs(s.sub(u[2], z))];
            most = s.max(most, s.dot(&speeds, pack.metrics.fineness(s)));
        }
        most
    }

    /// The means of `u·curl u` and of `(div u)²`.
    #[inline(always)]
    fn on_pieces(&mut self, pack: Pack<S>) -> [S::Lanes; 2] {
        let (s, element, [mut helicity, mut squares]) = (pack.s, &pack.space.element, [S::ZERO; 2]);
        let [mut divergence, mut weighted] = [[S::ZERO; MAX_LOWER]; 2];
        for piece in &element.pieces {
            pack.on_piece(piece, &self.velocity, &mut self.polynomial);
            pack.gradient(piece, &self.polynomial, &mut self.gradient);
            for (i, g) in self.gradient[..element.lower.len()].iter().enumerate() {
                (self.vorticity[i], divergence[i]) = (curl(s, g), s.add(s.add(g[0][0], g[1][1]), g[2][2]));
            }
            pack.kernels.mixed_mass.apply(s, self.vorticity.as_flattened(), self.tested.as_flattened_mut());
            helicity = s.add(helicity, product(s, &self.polynomial[..element.upper.len()], &self.tested));
            pack.kernels.lower_mass.apply(s, &divergence, &mut weighted);
            for i in 0..element.lower.len() {
                squares = s.fma(divergence[i], weighted[i], squares);
            }
        }
        [helicity, squares]
    }

    #[inline(always)]
    fn sums(&mut self, pack: Pack<S>, u: &Field, partner: Option<&Field>) -> Sums<S::Lanes> {
        let (s, element, volume) = (pack.s, &pack.space.element, pack.metrics.volume(pack.s));
        let (nodes, [mut bulk, mut paired]) = (element.nodes.len(), [S::ZERO; 2]);
        pack.load(u, &mut self.reducer, &mut self.velocity);
        for (u, &mean) in self.velocity.iter().zip(&element.matrices.means) {
            bulk = s.fma(s.splat(mean), u[pack.space.stream], bulk);
        }

        let mut squares = pack.kernels.mass.quadratic_form(s, &self.velocity);
        squares.swap(0, pack.space.stream);
        let [uu, vv, ww] = squares;
        if let Some(partner) = partner {
            pack.kernels.mass.apply(s, self.velocity.as_flattened(), self.tested.as_flattened_mut());
            pack.load(partner, &mut self.reducer, &mut self.partner);
            paired = product(s, &self.partner[..nodes], &self.tested);
        }
        let [x, y, z] = pack.metrics.stiffness.quadratic_form(s, &self.velocity);
        let [helicity, divergence] = self.on_pieces(pack);
        let (across, gradients) = (s.mul(volume, s.add(vv, ww)), s.add(s.add(x, y), z));
        let ([uu, helicity, bulk], divergence) = (s.scale(volume, &[uu, helicity, bulk]), s.mul(volume, divergence));
        [uu, across, gradients, helicity, bulk, divergence, s.mul(volume, paired)]
    }
}

/// The sums, and the largest `Σ |uᵢ|/hᵢ`.
fn on_batches<S: Simd<Real = f64>>(
    s: S,
    space: &Space,
    (u, partner): (&Field, Option<&Field>),
    frame_velocity: Point,
    batches: std::ops::Range<usize>,
) -> (Sums<f64>, f64) {
    let (mut scratch, mut totals, mut speed) = (IntegralScratch::zeroed(), [0.0; 7], 0.0_f64);
    for pack in batches.flat_map(|batch| space.packs(s, batch)) {
        let (sums, speeds) = kernel!(s, (scratch.sums(pack, u, partner), scratch.fastest(pack, frame_velocity)));
        totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum[..pack.real()].iter().sum::<f64>());
        speed = speeds.iter().copied().fold(speed, f64::max);
    }
    (totals, speed)
}

impl Integrals {
    /// `partner` is the field that the model's energy is formed with, if it has one.
    pub(crate) fn of(space: &Space, model: &Parameters, u: &Field, partner: Option<&Field>) -> Self {
        let (kernels, element) = (space.kernels::<f64>(), &space.element);
        let pieces = element.pieces.len() * (kernels.gradient_flops() + kernels.mixed_mass.flops());
        let flops = space.lanes() * (kernels.reduction_flops(element) + kernels.mass.flops() + pieces);
        let _timer = profile::work(Phase::Integrals, flops, 0);
        let (mut sums, speed) = threads::reduce(
            0..space.batches.len(),
            8 * GRAIN,
            &|batches| dispatch!(f64, |s| on_batches(s, space, (u, partner), model.frame, batches)),
            &|a: (Sums<f64>, f64), b| (std::array::from_fn(|i| a.0[i] + b.0[i]), a.1.max(b.1)),
        );
        space.comm.sum_each(&mut sums);

        let [along, across, gradients, helicity, bulk_velocity, divergence, paired] =
            sums.map(|sum| sum / space.volume);
        Self {
            kinetic_energy: (along + across) / 2.0,
            dissipation: model.nu * gradients,
            helicity,
            bulk_velocity,
            divergence: divergence.abs().sqrt(),
            drive: u.drive(),
            cross_energy: across / 2.0,
            cfl: space.comm.max(speed) * model.dt * element.degree as f64,
            model_energy: partner.map(|_| paired / 2.0),
        }
    }
}
