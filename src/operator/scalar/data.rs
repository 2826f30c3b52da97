//! The scalar's source, and its values and fluxes on the boundary.

use super::source::{Jitter, ScalarSource, SourceField, SourceRule, SourceTerm};
use crate::element::MAX_PIECE;
use crate::element::refined_rule::RefinedRule;
use crate::mesh::{Point, dot};
use crate::simd::dispatch;
use crate::space::{Branch, CellValues, CurvedWalls, Field, Fixed, Form, Function, OnScalar, Side, Space, fixed_nodes};

/// A value or a flux of the scalar, as the first component.
pub struct ScalarBoundary {
    pub function: Function,
    pub branch: Option<Branch>,
    pub is_steady: bool,
}

pub struct ScalarData {
    source: ScalarSource,
    /// Numbered as in `OnScalar`.
    boundaries: Vec<Option<ScalarBoundary>>,
    /// Whether none of them changes, and if so, whether they have been evaluated.
    is_steady: bool,
    is_settled: bool,
    fixed: Vec<Fixed>,
    values: Vec<f64>,
    /// For each node: of a general source and of the fluxes. Empty if there are none.
    pub(super) moments: CellValues,
    /// Those of each term of a separated source.
    terms: Vec<CellValues>,
    rule: SourceRule,
    /// For each of the space's faces, the moments of its prescribed flux. Empty if none has one.
    fluxes: Vec<[f64; MAX_PIECE]>,
    /// For those that change in time.
    face_rule: RefinedRule,
    /// The time that they were last taken at.
    time: f64,
    /// The least and the greatest value that this rank's boundary has had.
    pub bounds: [f64; 2],
    /// The norm of the noise that a source with a moving edge has from its quadrature.
    pub jitter: f64,
    pub curved: Option<CurvedWalls>,
}

/// Returns the norm of the jitter.
fn integrate(space: &Space, rule: &SourceRule, source: (&SourceField, f64, &Field), moments: &mut CellValues) -> f64 {
    let jitter = Jitter::default();
    dispatch!(f64, |s| space.for_packs(s, &mut moments.rows, |(), pack, rows| {
        pack.write_rows(&rule.moments(pack, source, &jitter), rows)
    }));
    source.0.branch.as_ref().map_or(0.0, |_| jitter.norm(space))
}

/// On each of the space's faces: those that change, at a time, or without one, those that do not.
fn integrate_fluxes(
    space: &Space,
    rule: &RefinedRule,
    (boundaries, time): (&[Option<ScalarBoundary>], Option<f64>),
    fluxes: &mut [[f64; MAX_PIECE]],
) {
    for (side, moments) in space.sides.iter().zip(fluxes) {
        let OnScalar::Flux(number) = side.patch.scalar else { continue };
        let Some(data) = boundaries[number].as_ref().filter(|data| data.is_steady == time.is_none()) else { continue };
        let (position, time) = (|at| space.position(side.batch, side.lane, at), time.unwrap_or(0.0));
        let branch = |at| data.branch.as_ref().map_or(0, |branch| branch(position(at), time));
        let means = rule.moments(&RefinedRule::face(side.side), &branch, &|at| (data.function)(position(at), time));
        *moments = means.map(|[mean, ..]| space.area(side) * mean);
    }
}

impl ScalarData {
    pub fn new(space: &Space, source: ScalarSource, boundaries: Vec<Option<ScalarBoundary>>, is_steady: bool) -> Self {
        let fixed = fixed_nodes(space, |node| node.scalar.is_some());
        let has_fluxes = space.patches.iter().any(|patch| matches!(patch.scalar, OnScalar::Flux(_)));
        let has_moments = has_fluxes || !matches!(source, ScalarSource::Affine { .. });
        let rule = SourceRule::new(&space.element, !matches!(source, ScalarSource::General(_)));
        let steady = |term: &SourceTerm| {
            let mut moments = space.cell_values(space.element.nodes.len());
            integrate(space, &rule, (&term.field, 0.0, &space.zeros(Form::Reduced)), &mut moments);
            moments
        };
        let (mut fluxes, fine) = (
            vec![[0.0; MAX_PIECE]; if has_fluxes { space.sides.len() } else { 0 }],
            RefinedRule::on_faces(&space.element, true),
        );
        integrate_fluxes(space, &fine, (&boundaries, None), &mut fluxes);
        Self {
            terms: if let ScalarSource::Separated(terms) = &source {
                terms.iter().map(steady).collect()
            } else {
                Vec::new()
            },
            source,
            boundaries,
            is_steady,
            is_settled: false,
            values: vec![0.0; fixed.len()],
            fixed,
            moments: space.cell_values(if has_moments { space.element.nodes.len() } else { 0 }),
            rule,
            fluxes,
            face_rule: RefinedRule::on_faces(&space.element, false),
            time: 0.0,
            jitter: 0.0,
            curved: CurvedWalls::new(space, Form::Scalar),
            bounds: [f64::MAX, f64::MIN],
        }
    }

    pub(super) fn affine_source(&self) -> (f64, Point) {
        if let ScalarSource::Affine { constant, slope } = self.source { (constant, slope) } else { (0.0, [0.0; 3]) }
    }

    pub(super) fn on_boundary(&self, number: usize, x: Point) -> f64 {
        self.boundaries[number].as_ref().map_or(0.0, |data| (data.function)(x, self.time)[0])
    }

    /// Evaluates them for a time, at which the velocity is `u`, and writes the boundary's values into a scalar.
    pub fn impose(&mut self, space: &Space, time: f64, u: &Field, scalar: &mut Field) {
        if !std::mem::replace(&mut self.is_settled, self.is_steady) {
            self.time = time;
            for index in 0..self.fixed.len() {
                let node = &space.nodes.list[self.fixed[index].node];
                self.values[index] = node.scalar.map_or(0.0, |number| self.on_boundary(number, node.position));
            }
            self.bounds = self.given(space).fold(self.bounds, |[low, high], value| [low.min(value), high.max(value)]);
            self.moments = self.moments_now(space, u);
            self.curved = self.curved.take().map(|mut curved| {
                let data = |side: &Side, x: Point| match side.patch.scalar {
                    OnScalar::Value(number) => [self.on_boundary(number, x), 0.0, 0.0],
                    _ => [0.0; 3],
                };
                curved.prescribe(space, self.coefficients().map(|(_, value)| [value, 0.0, 0.0]), data);
                curved
            });
        }
        match &self.curved {
            Some(curved) => curved.impose(scalar, true),
            None => self.coefficients().for_each(|(node, value)| scalar.nodes_mut()[node] = value),
        }
    }

    /// Each fixed node, with its own.
    fn coefficients(&self) -> impl Iterator<Item = (usize, f64)> {
        self.fixed
            .iter()
            .map(|Fixed { node, row }| (*node, row.iter().map(|&(at, weight)| weight * self.values[at]).sum()))
    }

    /// The values that this rank's boundary has now.
    fn given(&self, space: &Space) -> impl Iterator<Item = f64> {
        let entering = space.sides.iter().filter_map(move |side| {
            let OnScalar::Entering(number) = side.patch.scalar else { return None };
            let positions =
                space.element.faces[side.side].iter().map(|point| space.position(side.batch, side.lane, point.at));
            Some(positions.map(move |x| self.on_boundary(number, x)))
        });
        entering.flatten().chain(self.values.iter().copied())
    }

    fn moments_now(&mut self, space: &Space, u: &Field) -> CellValues {
        let mut moments = std::mem::take(&mut self.moments);
        moments.rows.as_flattened_mut().fill(0.0);
        match &self.source {
            ScalarSource::Affine { .. } => (),
            ScalarSource::General(field) => {
                self.jitter = integrate(space, &self.rule, (field, self.time, u), &mut moments)
            }
            ScalarSource::Separated(terms) => {
                for (factor, steady) in terms.iter().map(|term| (term.factor)(self.time)).zip(&self.terms) {
                    let sums = moments.rows.as_flattened_mut().iter_mut().zip(steady.rows.as_flattened());
                    sums.for_each(|(sum, moment)| *sum += factor * moment);
                }
            }
        }
        integrate_fluxes(space, &self.face_rule, (&self.boundaries, Some(self.time)), &mut self.fluxes);
        for (side, fluxes) in space.sides.iter().zip(&self.fluxes) {
            let rows = &mut moments.rows[side.batch * moments.stride..];
            space.element.on_face(side.side).for_each(|node| rows[node][side.lane] += fluxes[node]);
        }
        moments
    }

    /// The moments of the flux that is prescribed on one of the space's faces, with its cell's outer nodes.
    pub fn flux_on(&self, face: usize) -> &[f64] {
        self.fluxes.get(face).map_or(&[], |moments| moments)
    }

    /// The integral of the source, in a fluid with this mean velocity.
    pub fn supply(&self, space: &Space, mean_velocity: Point) -> f64 {
        let (constant, slope) = self.affine_source();
        let general = space.total(&self.moments, 0) - self.fluxes.as_flattened().iter().sum::<f64>();
        space.comm.sum(general) + space.volume * (constant + dot(slope, mean_velocity))
    }
}
