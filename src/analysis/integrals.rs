//! Volume averages of one time level.

use serde::Serialize;

use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE};
use crate::parallel::profile::{self, Phase};
use crate::parallel::threads;
use crate::space::kernels::{self, NO_VECTOR, curl};
use crate::space::simd::{Isa, Lanes, Vector, dispatch};
use crate::space::{Field, GRAIN, Space};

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
    /// ⟨uₓ⟩.
    pub bulk_velocity: f64,
    /// √⟨(div u)²⟩ of the full field.
    pub divergence: f64,
    /// The force that held the flow rate in this step.
    pub drive: f64,
    /// ⟨v² + w²⟩/2, which dies with the turbulence of a channel.
    pub cross_energy: f64,
    /// The largest `Δt k Σ |uᵢ|/hᵢ` of a cell of degree k and extents h, for the velocity relative to the mesh.
    pub cfl: f64,
    /// ⟨u·D F u⟩/2, for the scheme that conserves it.
    pub model_energy: Option<f64>,
}

/// `Σ a b` for each component.
#[inline(always)]
fn products(s: impl Isa, a: &[Vector], b: &[Vector]) -> Vector {
    let mut sums = NO_VECTOR;
    for (a, b) in a.iter().zip(b) {
        sums = [s.fma(a[0], b[0], sums[0]), s.fma(a[1], b[1], sums[1]), s.fma(a[2], b[2], sums[2])];
    }
    sums
}

#[inline(always)]
fn fastest(s: impl Isa, u: &[Vector], frame: f64, fineness: &Vector) -> f64 {
    let mut most = Lanes::ZERO;
    for u in u {
        let speeds = [s.abs(s.sub(u[0], Lanes::splat(frame))), s.abs(u[1]), s.abs(u[2])];
        most = s.max(most, s.dot(&speeds, fineness));
    }
    most.0.into_iter().fold(0.0, f64::max)
}

/// The integrals that are sums, in the order u², v², w², ∇u:∇u, u·curl u, uₓ, (div u)², u·partner.
type Sums = [f64; 8];

fn on_batches(
    space: &Space,
    u: &Field,
    partner: Option<&Field>,
    frame_velocity: f64,
    batches: std::ops::Range<usize>,
) -> (Sums, f64) {
    let (element, tables) = (&space.element, &space.kernels);
    let (nodes, upper, lower) = (element.nodes.len(), element.upper.len(), element.lower.len());
    let [mut local, mut tested, mut other] = [[NO_VECTOR; MAX_NODES]; 3];
    let [mut polynomial, mut vorticity, mut moments] = [[NO_VECTOR; MAX_PIECE]; 3];
    let (mut gradient, [mut divergence, mut weighted]) = ([[NO_VECTOR; 3]; MAX_LOWER], [[Lanes::ZERO; MAX_LOWER]; 2]);
    let (mut sums, mut speed) = (Sums::default(), 0.0_f64);
    for batch in batches {
        let (frame, mask) = (space.frame(batch), space.batches[batch].mask());
        let volume = Lanes::from_fn(|lane| frame.volume.0[lane] * mask.0[lane]);
        let mut add = |index: usize, weight: Lanes, terms: &[Lanes]| {
            sums[index] +=
                Lanes::from_fn(|lane| weight.0[lane] * terms.iter().map(|term| term.0[lane]).sum::<f64>()).sum();
        };
        space.load(u, batch, &mut local);
        speed = speed.max(dispatch!(|s| fastest(s, &local[..element.outer], frame_velocity, &frame.fineness)));
        tables.mass.apply(local.as_flattened(), tested.as_flattened_mut());
        let squares = dispatch!(|s| products(s, &local[..nodes], &tested));
        (0..3).for_each(|a| add(a, volume, &squares[a..=a]));
        let along = |lane: usize| tested.iter().zip(&element.one).map(|(moment, one)| one * moment[0].0[lane]).sum();
        add(5, volume, &[Lanes::from_fn(along)]);
        if let Some(partner) = partner {
            space.load(partner, batch, &mut other);
            add(7, volume, &dispatch!(|s| products(s, &other[..nodes], &tested)));
        }
        space.operators[space.batches[batch].frame].stiffness.apply(local.as_flattened(), tested.as_flattened_mut());
        add(3, mask, &dispatch!(|s| products(s, &local[..nodes], &tested)));
        for piece in &element.pieces {
            kernels::on_piece(piece, &local, &mut polynomial);
            tables.gradient(frame, piece, &polynomial, &mut gradient);
            dispatch!(|s| for (i, g) in gradient[..lower].iter().enumerate() {
                (vorticity[i], divergence[i]) = (curl(s, g), s.add(s.add(g[0][0], g[1][1]), g[2][2]));
            });
            tables.mixed_mass.apply(vorticity.as_flattened(), moments.as_flattened_mut());
            add(4, volume, &dispatch!(|s| products(s, &polynomial[..upper], &moments)));
            tables.lower_mass.apply(&divergence, &mut weighted);
            add(
                6,
                volume,
                &[Lanes::from_fn(|lane| (0..lower).map(|i| divergence[i].0[lane] * weighted[i].0[lane]).sum())],
            );
        }
    }
    (sums, speed)
}

impl Integrals {
    /// `partner` is the field that the model's energy is formed with, if it has one.
    pub(crate) fn of(space: &Space, model: &crate::model::Model, u: &Field, partner: Option<&Field>) -> Self {
        let tables = &space.kernels;
        let pieces = space.element.pieces.len() * (tables.gradient_flops() + tables.mixed_mass.flops());
        let _timer = profile::work(
            Phase::Integrals,
            space.lanes() * (tables.reduction_flops() + 2 * tables.mass.flops() + pieces),
            0,
        );
        let (mut sums, speed) = threads::reduce(
            0..space.batches.len(),
            4 * GRAIN,
            &|batches| on_batches(space, u, partner, model.frame, batches),
            &|a: (Sums, f64), b| (std::array::from_fn(|i| a.0[i] + b.0[i]), a.1.max(b.1)),
        );
        space.comm.sum_each(&mut sums);
        let [uu, vv, ww, gradients, helicity, bulk_velocity, divergence, paired] = sums.map(|sum| sum / space.volume);
        Self {
            kinetic_energy: (uu + vv + ww) / 2.0,
            dissipation: model.nu * gradients,
            helicity,
            bulk_velocity,
            divergence: divergence.abs().sqrt(),
            drive: u.drive(),
            cross_energy: (vv + ww) / 2.0,
            cfl: space.comm.max(speed) * model.dt * space.element.degree as f64,
            model_energy: partner.map(|_| paired / 2.0),
        }
    }
}
