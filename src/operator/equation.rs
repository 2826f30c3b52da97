//! The weak form of one linear problem, written as a scheme's paper writes it.

use std::ops::{Add, Div, Mul, Neg, Sub};

use arrayvec::ArrayVec;

use super::eddy_viscosity::EddyLaw;
use crate::mesh::{Geometry, Point};
use crate::simd::Real;
use crate::space::{AnyField, CellValues, CurvedWalls, Field};

/// The most known fields in a sum.
pub const MAX_KNOWN: usize = 6;

/// A weighted sum of the unknown velocity, known fields and a constant vector.
#[derive(Clone, Copy, Default)]
pub struct Sum<'a> {
    pub unknown: f64,
    known: [Option<(f64, AnyField<'a>)>; MAX_KNOWN],
    pub constant: Point,
}

/// The unknown velocity.
pub const NEW: Sum<'static> = Sum { unknown: 1.0, known: [None; MAX_KNOWN], constant: [0.0; 3] };

impl<'a> Sum<'a> {
    pub fn uniform(constant: Point) -> Self {
        Self { constant, ..Self::default() }
    }

    pub fn known(&self) -> impl Iterator<Item = (f64, AnyField<'a>)> + use<'a> {
        self.known.into_iter().flatten().filter(|term| term.0 != 0.0)
    }

    pub fn is_zero(&self) -> bool {
        self.unknown == 0.0 && self.known().next().is_none() && self.constant == [0.0; 3]
    }
}

impl<'a, T: Real> From<&'a Field<T>> for Sum<'a> {
    fn from(field: &'a Field<T>) -> Self {
        Self { known: std::array::from_fn(|index| (index == 0).then(|| (1.0, field.into()))), ..Self::default() }
    }
}

impl<'a, T: Into<Sum<'a>>> Add<T> for Sum<'a> {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let (other, mut known) = (other.into(), [None; MAX_KNOWN]);
        for (index, term) in self.known().chain(other.known()).enumerate() {
            known[index] = Some(term);
        }
        let constant = [0, 1, 2].map(|a| self.constant[a] + other.constant[a]);
        Self { unknown: self.unknown + other.unknown, known, constant }
    }
}

impl<'a, T: Into<Sum<'a>>> Sub<T> for Sum<'a> {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl Neg for Sum<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl<'a> Mul<Sum<'a>> for f64 {
    type Output = Sum<'a>;

    fn mul(self, sum: Sum<'a>) -> Sum<'a> {
        let known = sum.known.map(|term| term.map(|(factor, field)| (self * factor, field)));
        Sum { unknown: self * sum.unknown, known, constant: sum.constant.map(|x| self * x) }
    }
}

impl<'a> Mul<&'a Field> for f64 {
    type Output = Sum<'a>;

    fn mul(self, field: &'a Field) -> Sum<'a> {
        self * Sum::from(field)
    }
}

impl Div<f64> for Sum<'_> {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        (1.0 / divisor) * self
    }
}

/// The term `(curl velocity × carrier, v)`. At most one of the two holds the unknown.
///
/// It differs from the convective term by the gradient of the head `velocity · carrier / 2`, which is what tells
/// the usual pressure from the Bernoulli pressure.
#[derive(Clone, Copy)]
pub struct Convection<'a> {
    pub velocity: Sum<'a>,
    /// Stands in for the curl, in a scheme that projects it.
    pub vorticity: Option<&'a Field>,
    pub carrier: Sum<'a>,
}

/// The term `(ν_t (∇strained + ∇strainedᵀ), ∇v)`, with the eddy viscosity of a known velocity.
#[derive(Clone, Copy)]
pub struct EddyStress<'a> {
    pub law: EddyLaw,
    pub known: Sum<'a>,
    pub strained: Sum<'a>,
}

/// Known forces, each as its moments with the basis functions of every cell: `[3 node + component]`.
pub type Loads<'a> = ArrayVec<&'a CellValues, 4>;

/// Of the constant operator `mass M + stiffness K + smoothing K_α + grad_div G`.
#[derive(Clone, Copy, Default)]
pub struct Coefficients {
    pub mass: f64,
    pub stiffness: f64,
    pub smoothing: f64,
    pub grad_div: f64,
}

impl Coefficients {
    /// All that multiplies the stiffness in a cell, along the axis where that is most.
    pub fn diffusion(&self, cell: &Geometry) -> f64 {
        self.stiffness + self.smoothing * cell.scales.filter.into_iter().fold(0.0, f64::max)
    }
}

/// What a coefficient has beyond the factored one, unless that is round-off.
pub fn unfactored(coefficient: f64, factored: f64) -> Option<f64> {
    Some(coefficient - factored).filter(|rest| rest.abs() > 1e-14 * factored.abs())
}

/// `(mass, v) + (∇stiffness, ∇v) + (α² ∇smoothing, ∇v) + (div grad_div, div v) + (curl curl, v) + convections
/// + eddy_stress + coriolis − (p, div v) = loads + buoyancy`, with each cell's own α.
#[derive(Clone, Default)]
pub struct Equation<'a> {
    pub mass: Sum<'a>,
    pub stiffness: Sum<'a>,
    pub smoothing: Sum<'a>,
    pub grad_div: Sum<'a>,
    pub curl: Sum<'a>,
    pub convections: ArrayVec<Convection<'a>, 2>,
    pub eddy_stress: Option<EddyStress<'a>>,
    /// Ω and u, of the term `(2Ω × u, v)`.
    pub coriolis: Option<(Point, Sum<'a>)>,
    pub loads: Loads<'a>,
    /// b and a sum θ of known scalars, of the force `(θ b, v)`.
    pub buoyancy: Option<(Point, Sum<'a>)>,
    /// No term: a factor that solves for this equation's residual adds the solution to it.
    pub base: Sum<'a>,
    /// With them, the fixed nodes are unknowns too.
    pub curved: Option<&'a CurvedWalls>,
}

impl<'a> Equation<'a> {
    pub fn new(mass: Sum<'a>, stiffness: Sum<'a>) -> Self {
        Self { mass, stiffness, ..Self::default() }
    }

    /// Adds `(curl velocity × carrier, v)`.
    pub fn convection(mut self, velocity: impl Into<Sum<'a>>, carrier: impl Into<Sum<'a>>) -> Self {
        self.convections.push(Convection { velocity: velocity.into(), vorticity: None, carrier: carrier.into() });
        self
    }

    /// Adds a uniform force along an axis.
    pub fn driven(&self, axis: usize, drive: f64) -> Self {
        Self { mass: self.mass - Sum::uniform([0, 1, 2].map(|a| if a == axis { drive } else { 0.0 })), ..self.clone() }
    }

    /// What acts on the unknown beyond a constant operator.
    pub fn beyond(&self, Coefficients { mass, stiffness, smoothing, grad_div }: Coefficients) -> Self {
        let beyond =
            |sum: &Sum, factored: f64| unfactored(sum.unknown, factored).map_or(Sum::default(), |rest| rest * NEW);
        let moving = |convection: &Convection<'a>| match (convection.velocity.unknown, convection.carrier.unknown) {
            (0.0, 0.0) => None,
            (0.0, weight) => Some(Convection { carrier: weight * NEW, ..*convection }),
            (weight, _) => Some(Convection { velocity: weight * NEW, ..*convection }),
        };
        Self {
            grad_div: beyond(&self.grad_div, grad_div),
            smoothing: beyond(&self.smoothing, smoothing),
            eddy_stress: self
                .eddy_stress
                .map(|eddy_stress| EddyStress { strained: eddy_stress.strained.unknown * NEW, ..eddy_stress }),
            convections: self.convections.iter().filter_map(moving).collect(),
            coriolis: self.coriolis.map(|(rotation, velocity)| (rotation, velocity.unknown * NEW)),
            ..Self::new(beyond(&self.mass, mass), beyond(&self.stiffness, stiffness))
        }
    }
}
