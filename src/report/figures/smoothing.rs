//! Savitzky-Golay smoothing on a cross-section, so that contours do not show its triangles.
//!
//! An average has a cusp on each edge that the flow is not fully resolved across. Each node takes the value of the cubic
//! that fits the nodes within a triangle's width of it. The walls keep theirs, and none leaves the range of all.

use faer::linalg::solvers::SolveLstsq;
use faer::{Col, Mat};
use itertools::Itertools;

use crate::measure::SectionMesh;
use crate::statistics::FLAT;

/// Of a node itself, and of those that are one, two and three steps from it.
const WEIGHTS: [f64; 4] = [1.0, 1.0, 0.8, 0.5];
/// It settles the terms that too few nodes leave open.
const RIDGE: f64 = 1e-6;
const TERMS: usize = 10;

/// The nodes around one, each with its weight.
fn patch(neighbours: &[Vec<usize>], node: usize) -> Vec<(usize, f64)> {
    let mut patch = vec![(node, WEIGHTS[0])];
    for weight in &WEIGHTS[1..] {
        let next = patch.iter().flat_map(|&(node, _)| &neighbours[node]).map(|&other| (other, *weight));
        patch = patch.iter().copied().chain(next).unique_by(|entry| entry.0).collect();
    }
    patch
}

pub fn smoothed(mesh: &SectionMesh, values: &[f64]) -> Vec<f64> {
    let mut neighbours = vec![Vec::new(); values.len()];
    for nodes in mesh.triangles.iter().flat_map(|triangle| FLAT.map(|flat| flat.map(|node| triangle[node]))) {
        nodes.iter().for_each(|&node| neighbours[node].extend(nodes));
    }
    let fitted = |node: usize| {
        let patch = patch(&neighbours, node);
        let offset = |other: usize, i: usize| mesh.nodes[other][i] - mesh.nodes[node][i];
        let reach = [0, 1].map(|i| patch.iter().map(|&(other, _)| offset(other, i).abs()).fold(0.0, f64::max));
        let powers = (0..4).flat_map(|a| (0..4 - a).map(move |b| [a, b])).collect_vec();
        let terms = Mat::from_fn(patch.len() + TERMS, TERMS, |row, term| match patch.get(row) {
            Some(&(other, weight)) => {
                weight * (0..2).map(|i| (offset(other, i) / reach[i]).powi(powers[term][i])).product::<f64>()
            }
            None => RIDGE * f64::from(row - patch.len() == term && term > 0),
        });
        let known =
            Col::from_fn(terms.nrows(), |row| patch.get(row).map_or(0.0, |&(other, weight)| weight * values[other]));
        terms.qr().solve_lstsq(known.as_mat())[(0, 0)]
    };
    let (least, most) = values.iter().copied().minmax().into_option().unwrap_or_default();
    let mut smooth = (0..values.len()).map(|node| fitted(node).max(least).min(most)).collect_vec();
    mesh.walls.iter().flat_map(|wall| mesh.wall_nodes(wall)).for_each(|node| smooth[node] = values[node]);
    smooth
}
