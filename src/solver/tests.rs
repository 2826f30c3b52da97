//! The solvers under a preconditioner that is not exact.

use super::gmres::RESTART;
use super::helmholtz::helmholtz;
use super::options::{Method, Options, Precision};
use super::stokes::Stokes;
use super::transport::{Extent, Transport, TransportStep};
use super::two_level::Coarse;
use crate::element::{Element, Family};
use crate::mesh::{Axis, Domain, Grid, Split};
use crate::operator::{Advection, Coefficients, Equation, NEW, ScalarData, ScalarSource, Sum};
use crate::parallel::Comm;
use crate::space::{Form, OnScalar, Patch, Space};

/// A square that is periodic along x, between walls that hold the scalar at zero.
fn channel() -> Space {
    let grid = Grid {
        axes: [true, false].map(|periodic| Axis::new(vec![0.0, 0.5, 1.0], periodic)).into(),
        split: Split::Kuhn,
    };
    let wall =
        Patch { velocity: Some(0), slips: false, is_wall: true, body: false, scalar: OnScalar::Value(0), boundary: 0 };
    let domain = Domain { mesh: grid.mesh(), grid: Some(grid), scales: None };
    Space::new(Comm::ALONE, &domain, Element::new(Family::ScottVogelius, 2, 2), &[wall; 2], 0, None).unwrap()
}

const OPTIONS: Options =
    Options { method: Method::TwoLevel(Coarse::Builtin), tolerance: 1e-10, precision: Precision::Double };

#[test]
fn poiseuille_flow_needs_a_drive_of_twelve() {
    let (space, viscous) = (channel(), Coefficients { stiffness: 1.0, ..Default::default() });
    let (mut stokes, mut u) = (Stokes::new(&space, OPTIONS, viscous, RESTART).unwrap(), space.zeros(Form::Reduced));
    stokes.control_flow(&space, 1.0).unwrap();
    let stream = space.interpolate(|_, _| [3.0, 0.0, 0.0]);
    stokes.solve(&space, &Equation::new(Sum::default(), NEW).convection(NEW, &stream), &mut u).unwrap();
    assert!((u.drive() - 12.0).abs() < 1e-7 && stokes.iterations > 2, "{} in {}", u.drive(), stokes.iterations);
}

#[test]
fn a_uniform_source_gives_a_parabola() {
    let space = channel();
    let data = ScalarData::new(&space, ScalarSource::Affine { constant: 2.0, slope: [0.0; 3] }, vec![None], true);
    let (mut transport, mut scalar) = (Transport::new(&space, OPTIONS, 1.0), space.zeros(Form::Scalar));
    transport.prepare(&space, 1e-12).unwrap();
    let advection = Advection { velocity: &space.zeros(Form::Reduced), frame: [1.0, 0.0, 0.0], eddy_law: None };
    let step = TransportStep { rate: 1e-12 * NEW, advection, data: &data, last: Extent::default() };
    transport.solve(&space, &step, &mut scalar).unwrap();
    let exact = space.scalar_of(&space.interpolate(|[_, y, _], _| [y * (1.0 - y); 3]));
    assert!(scalar.data.iter().zip(exact.data.iter()).all(|(a, b)| (a - b).abs() < 1e-9));
}

#[test]
fn the_filter_of_a_fluid_that_is_all_but_at_rest_is_that_of_any_other() {
    let (space, filter) = (channel(), Coefficients { mass: 1.0, stiffness: 0.01, ..Default::default() });
    let wave = space.interpolate(|[x, y, _], _| [y * (1.0 - y) * (std::f64::consts::TAU * x).sin(), 0.0, 0.0]);
    for (precision, powers, allowed) in [(Precision::Mixed, 30..39, 1e-4), (Precision::Double, 150..170, 1e-9)] {
        let mut filter = helmholtz(&space, Options { precision, ..OPTIONS }, filter).unwrap();
        let mut filtered = |size: f64| {
            let mut field = space.zeros::<f64>(Form::Full);
            field.set(filter.deconvolve(&space, size * Sum::from(&wave), 0, true).known());
            field.scale(size.recip());
            field
        };
        let plain = filtered(1.0);
        for power in powers {
            let is_alike =
                filtered(0.1_f64.powi(power)).nodes().iter().zip(plain.nodes()).all(|(a, b)| (a - b).abs() < allowed);
            assert!(is_alike, "{precision:?} at 1e-{power}");
        }
    }
}
