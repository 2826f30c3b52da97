//! Projection on the cubic splines along the walls of a cross-section.
//!
//! A flux that the mesh does not fully resolve has a ripple that repeats with its triangles, in every edge or every other.
//! A spline has one unknown for each edge, and a penalty on the jumps of its third derivative takes out the wave of two
//! edges. That keeps the integral, and the order of four. It breaks at corners.

use itertools::Itertools;

use crate::measure::SectionMesh;

/// Edges are joined if the cosine of the angle that they turn by is above this.
const SMOOTH: f64 = 0.85;
const MOST_ITERATIONS: usize = 3000;
/// `[node][degree]`: the Legendre polynomials at an edge's nodes, and their moments with the nodes' cubics.
const VALUES: [[f64; 4]; 4] = [
    [1.0, -1.0, 1.0, -1.0],
    [1.0, -1.0 / 3.0, -1.0 / 3.0, 11.0 / 27.0],
    [1.0, 1.0 / 3.0, -1.0 / 3.0, -11.0 / 27.0],
    [1.0, 1.0, 1.0, 1.0],
];
const COEFFICIENTS: [[f64; 4]; 4] = [
    [0.125, -0.275, 0.375, -0.225],
    [0.375, -0.675, -0.375, 0.675],
    [0.375, 0.675, -0.375, -0.675],
    [0.125, 0.275, 0.375, 0.225],
];
/// `[order][degree]`: their derivatives at the far end.
const DERIVATIVES: [[f64; 4]; 4] = [[1.0; 4], [0.0, 1.0, 3.0, 6.0], [0.0, 0.0, 3.0, 15.0], [0.0, 0.0, 0.0, 15.0]];
/// One over the root of the penalty. It leaves a tenth of a wave of two edges, and 93% of one of four.
const SLACK: f64 = 0.05;

/// A jump that must vanish: a unit vector on the orthonormal coefficients of two edges, and then any slack.
type Jump = Vec<(usize, f64)>;

pub struct WallSpline {
    /// Of each Legendre polynomial on each edge.
    norms: Vec<f64>,
    jumps: Vec<Jump>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl WallSpline {
    /// `is_continuous` tells whether two of `SectionMesh::wall_points` in one place have one value.
    pub fn new(mesh: &SectionMesh, is_continuous: impl Fn(usize, usize) -> bool) -> Self {
        let ends = mesh.walls.iter().map(|wall| [0, 3].map(|node| mesh.wall_nodes(wall)[node])).collect_vec();
        // Toward one end of an edge.
        let along = |(edge, end): (usize, usize)| {
            [0, 1].map(|i| mesh.nodes[ends[edge][end]][i] - mesh.nodes[ends[edge][1 - end]][i])
        };
        let length = |edge: usize| dot(&along((edge, 0)), &along((edge, 0))).sqrt();
        let norms = (0..4 * ends.len()).map(|i| (length(i / 4) / (2 * (i % 4) + 1) as f64).sqrt()).collect_vec();

        let at_nodes = (0..ends.len()).cartesian_product(0..2).into_group_map_by(|&(edge, end)| ends[edge][end]);
        let joints =
            at_nodes.into_values().filter_map(|ends| <[_; 2]>::try_from(ends).ok()).sorted().filter(|&[a, b]| {
                -dot(&along(a), &along(b)) > SMOOTH * length(a.0) * length(b.0)
                    && is_continuous(4 * a.0 + 3 * a.1, 4 * b.0 + 3 * b.1)
            });
        let jump = |((number, joint), order): ((usize, [(usize, usize); 2]), usize)| {
            let terms: [_; 8] = std::array::from_fn(|i| {
                let ((edge, end), degree) = (joint[i / 4], i % 4);
                // The second edge runs the other way, and is taken off.
                let turns = (1 - end) * degree + i / 4 * (order + 1);
                let weight = DERIVATIVES[order][degree] / length(edge).powi(order as i32) / norms[4 * edge + degree];
                (4 * edge + degree, if turns % 2 == 1 { -weight } else { weight })
            });
            let size = terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
            let slack = (order == 3).then_some((norms.len() + number, SLACK));
            terms.into_iter().map(|(place, weight)| (place, weight / size)).chain(slack).collect()
        };
        Self { jumps: joints.enumerate().cartesian_product(0..4).map(jump).collect(), norms }
    }

    /// Takes the least that it can off some coefficients to leave no jumps, by conjugate gradients.
    fn remove_jumps(&self, coefficients: &mut [f64]) {
        let jumps = |of: &[f64]| {
            self.jumps.iter().map(|jump| jump.iter().map(|&(i, weight)| weight * of[i]).sum()).collect_vec()
        };
        let (mut direction, mut last, enough) =
            (vec![0.0; coefficients.len()], f64::INFINITY, 1e-28 * dot(coefficients, coefficients));
        for _ in 0..MOST_ITERATIONS {
            let left: Vec<f64> = jumps(coefficients);
            let square = dot(&left, &left);
            if square <= enough {
                break;
            }
            direction.iter_mut().for_each(|part| *part *= square / last);
            self.jumps
                .iter()
                .zip(left)
                .for_each(|(jump, left)| jump.iter().for_each(|&(i, weight)| direction[i] += left * weight));
            let step = square / dot(&direction, &direction);
            coefficients.iter_mut().zip(&direction).for_each(|(coefficient, part)| *coefficient -= step * part);
            last = square;
        }
    }

    /// Of values at `SectionMesh::wall_points`.
    pub fn project(&self, values: &[f64]) -> Vec<f64> {
        let coefficient = |i: usize| self.norms[i] * dot(&COEFFICIENTS.map(|of| of[i % 4]), &values[i - i % 4..]);
        let mut coefficients = (0..values.len()).map(coefficient).collect_vec();
        coefficients.resize(values.len() + self.jumps.len() / 4, 0.0);
        self.remove_jumps(&mut coefficients);
        coefficients.iter_mut().zip(&self.norms).for_each(|(coefficient, norm)| *coefficient /= norm);
        (0..values.len()).map(|i| dot(&VALUES[i % 4], &coefficients[i - i % 4..])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_stays_and_a_ripple_within_the_edges_goes() {
        // Only the edges of the triangles count, and every other one runs backward.
        let places = (0..=36).map(|i| f64::from(i) + 0.2 * f64::from(i / 3 * (i / 3) + i % 3 * (2 * (i / 3) + 1) / 3));
        let mut nodes = places.map(|x| [x, 0.0]).collect_vec();
        (0..36).filter(|i| i % 3 > 0).for_each(|i| {
            let [a, b] = [i - i % 3, i - i % 3 + 3].map(|end| nodes[end][0]);
            nodes[i][0] = a + (b - a) * (i % 3) as f64 / 3.0;
        });
        let triangle = |edge: usize| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| 3 * edge + if edge.is_multiple_of(2) { i } else { 3 - i });
            [a, d, 0, b, c, 0, 0, 0, 0, 0]
        };
        let walls = (0..12).map(|edge| [edge, 2]).collect();
        let mesh = SectionMesh { axis: 0, nodes, triangles: (0..12).map(triangle).collect(), walls };
        let (spline, nodes) =
            (WallSpline::new(&mesh, |_, _| true), mesh.walls.iter().flat_map(|wall| mesh.wall_nodes(wall)));
        let cubic = nodes.clone().map(|node| (mesh.nodes[node][0] / 40.0 - 0.3).powi(3)).collect_vec();
        assert!(spline.project(&cubic).iter().zip(&cubic).all(|(a, b)| (a - b).abs() < 1e-10));
        let ripple = spline.project(&nodes.map(|node| if node % 3 == 0 { 3.0 } else { -1.0 }).collect_vec());
        assert!(ripple[12..36].iter().all(|value| value.abs() < 0.1), "{ripple:?}");
    }
}
