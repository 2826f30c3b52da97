//! The body force `(f, v)`, for a function of space and time or for values at the nodes.

use super::equation::{Equation, Sum};
use super::force_term::ForceTerm;
use super::operands::Operands;
use super::scratch::Scratch;
use crate::element::refined_rule::{RefinedRule, WHOLE};
use crate::element::{MAX_NODES, MAX_PIECE};
use crate::mesh::{Point, moved};
use crate::simd::{Simd, dispatch, kernel};
use crate::space::{Branch, CellValues, Function, MAX_POINTS, Pack, Row, Space};

pub struct BodyForce {
    function: Function,
    /// If it is integrated more finely where its branch changes.
    refined: Option<(Branch, RefinedRule)>,
    is_steady: bool,
    /// `[3 node + component]`.
    moments: CellValues,
}

impl BodyForce {
    pub fn new(space: &Space, function: Function, branch: Option<Branch>, is_steady: bool) -> Self {
        let refined = branch.map(|branch| (branch, RefinedRule::on_pieces(&space.element, is_steady)));
        let mut force =
            Self { function, refined, is_steady: false, moments: space.cell_values(3 * space.element.nodes.len()) };
        force.update(space, 0.0);
        Self { is_steady, ..force }
    }
}

impl ForceTerm for BodyForce {
    fn update(&mut self, space: &Space, time: f64) {
        let Self { function, refined, is_steady: false, moments } = self else { return };
        dispatch!(f64, |s| space.for_packs(s, &mut moments.rows, |(), pack, rows| integrate(
            pack,
            (function, refined.as_ref()),
            time,
            rows
        )));
    }

    fn add_to<'a>(&'a self, equation: &mut Equation<'a>, _velocity: Sum<'a>) {
        equation.loads.push(&self.moments);
    }
}

/// A program's own force.
pub struct NodalForce(CellValues);

impl NodalForce {
    /// `values` are those at `Space::node_positions`.
    pub fn new(space: &Space, values: &[Point]) -> Self {
        let (element, count) = (&space.element, space.element.nodes.len());
        let (tested, mut moments) = (&element.matrices.mass * &element.interpolation, space.cell_values(3 * count));
        for ((batch, lane), values) in space.own_cells().zip(values.chunks(count)) {
            let (volume, rows) = (space.shape(batch, lane).volume, &mut moments.rows[3 * count * batch..]);
            for (node, rows) in rows.chunks_mut(3).take(count).enumerate() {
                let moment = (0..count).fold([0.0; 3], |sum, j| moved(sum, tested[(node, j)], values[j]));
                (0..3).for_each(|a| rows[a][lane] = volume * moment[a]);
            }
        }
        Self(moments)
    }
}

impl ForceTerm for NodalForce {
    fn add_to<'a>(&'a self, equation: &mut Equation<'a>, _velocity: Sum<'a>) {
        equation.loads.push(&self.0);
    }
}

fn integrate<S: Simd<Real = f64>>(
    pack: Pack<S>,
    (function, refined): (&Function, Option<&(Branch, RefinedRule)>),
    time: f64,
    moments: &mut [Row<f64>],
) {
    let (s, element) = (pack.s, &pack.space.element);
    let rules = element.quadrature.chunks(element.quadrature.len() / element.pieces.len());
    let (mut values, mut load) = ([S::NO_VECTOR; MAX_POINTS], [S::NO_VECTOR; MAX_NODES]);
    for (piece, rule) in element.pieces.iter().zip(rules) {
        for lane in 0..pack.real() {
            let position = |at| pack.space.position(pack.batch, pack.first + lane, at);
            let finer = refined.and_then(|(branch, rule)| {
                let branch = |at| branch(position(piece.position(at)), time);
                let value = |at| function(position(piece.position(at)), time);
                rule.is_too_coarse(&WHOLE, 0, &branch).then(|| rule.moments(&WHOLE, &branch, &value))
            });
            for (values, point) in values.iter_mut().zip(rule) {
                let value = if finer.is_some() { [0.0; 3] } else { function(position(point.at), time) };
                (0..3).for_each(|a| values[a][lane] = value[a]);
            }
            let Some(means) = finer else { continue };
            let volume = pack.shape(lane).volume / element.pieces.len() as f64;
            for term in &piece.entries {
                (0..3).for_each(|a| load[term.node][a][lane] += volume * term.weight * means[term.coefficient][a]);
            }
        }
        let mut tested = [S::NO_VECTOR; MAX_PIECE];
        pack.kernels.from_points.apply(s, values.as_flattened(), tested.as_flattened_mut());
        pack.add_from_piece(piece, &pack.metrics.volume(s), &tested, &mut load);
    }
    pack.write_rows(load.as_flattened(), moments);
}

/// Starts a residual with the equation's loads, less the moments of the constant in its mass term.
pub fn start_load<S: Simd>(pack: &Pack<S>, operands: &Operands<S::Real>, Scratch { load, .. }: &mut Scratch<S>) {
    let (s, [x, y, z]) = (pack.s, operands.mass.map_or([0.0; 3], |mass| mass.constant));
    kernel!(s, {
        let uniform = s.scale(pack.metrics.volume(s), &[s.constant(-x), s.constant(-y), s.constant(-z)]);
        for (load, &mean) in load.iter_mut().zip(&pack.space.element.matrices.means) {
            *load = s.scale(s.constant(mean), &uniform);
        }
        for moments in &operands.loads {
            pack.add_rounded(moments.of(pack.batch), load.as_flattened_mut());
        }
    });
}
