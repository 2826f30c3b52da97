//! Staggered meshes: vertices lie in lines along a periodic axis, and neighbouring lines are shifted against each other.
//!
//! In a box the shift is half a cell, in the pattern of a chessboard. That gives the body-centred cubic lattice and
//! Sommerville's tetrahedra, which are their own mirror images in every plane of the box. In an extrusion the shifts
//! around a triangle are as near to thirds as the cross-section allows, which gives those tetrahedra too.

use std::collections::VecDeque;

use super::simplices::Point;

/// The axis along which vertices are shifted. Cells reach beyond the end of its range, and the periodic copies of
/// those parts fill the gaps at its start.
#[derive(Clone, Copy, Debug)]
pub struct Stagger {
    pub axis: usize,
    pub range: [f64; 2],
}

impl Stagger {
    pub fn period(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    /// The periodic copy of a coordinate along the axis that lies within the range.
    pub fn wrap_coordinate(&self, x: f64) -> f64 {
        if x > self.range[1] { x - self.period() } else { x }
    }

    pub fn wrap(&self, mut point: Point) -> Point {
        point[self.axis] = self.wrap_coordinate(point[self.axis]);
        point
    }

    /// The share of a simplex that lies beyond the end of the range, if it has at most three corners.
    pub fn share_beyond(&self, corners: &[Point]) -> f64 {
        let (beyond, within): (Vec<f64>, Vec<f64>) =
            corners.iter().map(|corner| corner[self.axis] - self.range[1]).partition(|&reach| reach > 0.0);
        let tip = |alone: f64, others: &[f64]| others.iter().map(|other| alone / (alone - other)).product::<f64>();
        match (&beyond[..], &within[..]) {
            (&[alone], others) => tip(alone, others),
            (others, &[alone]) => 1.0 - tip(alone, others),
            _ => f64::from(within.is_empty()),
        }
    }

    /// A point, and its periodic copy beyond the end if it has one there. One of them lies in a cell.
    pub fn copies(&self, point: Point) -> Vec<Point> {
        let mut copy = point;
        copy[self.axis] += self.period();
        let is_inside = (self.range[0]..=self.range[1]).contains(&point[self.axis]);
        if is_inside { vec![point, copy] } else { Vec::new() }
    }
}

/// The vertices of a box's cells: in half steps along the staggered axis, and in steps along the other two.
const TETRAHEDRA: [[[usize; 3]; 4]; 6] = [
    [[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, 0, 1]],
    [[0, 1, 1], [2, 1, 1], [1, 1, 0], [1, 0, 1]],
    [[0, 0, 0], [0, 1, 1], [1, 1, 0], [1, 0, 1]],
    [[2, 0, 0], [2, 1, 1], [1, 1, 0], [1, 0, 1]],
    [[1, 1, 0], [3, 1, 0], [2, 0, 0], [2, 1, 1]],
    [[1, 0, 1], [3, 0, 1], [2, 0, 0], [2, 1, 1]],
];
const TRIANGLES: [[[usize; 3]; 4]; 2] =
    [[[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, 1, 0]], [[1, 1, 0], [3, 1, 0], [2, 0, 0], [2, 0, 0]]];

/// The vertices of one of a box's cells, in steps along the staggered axis and the other two, before the shift.
///
/// Where the box's first line is a shifted one, each cell lies half a step ahead or behind, whichever keeps its
/// vertices among the box's own. So all boxes have the same shapes.
pub(super) fn cell_of_box(dim: usize, cell: usize, is_shifted: bool) -> [[usize; 3]; 4] {
    let vertices = if dim == 3 { TETRAHEDRA[cell] } else { TRIANGLES[cell] };
    let is_first = vertices.iter().any(|vertex| vertex[0] == 0);
    let moved = |halves: usize| match (is_shifted, is_first) {
        (false, _) => halves,
        (true, true) => halves + 1,
        (true, false) => halves - 1,
    };
    vertices.map(|[halves, b, c]| [moved(halves) / 2, b, c])
}

/// An extrusion's shifts are whole multiples of a layer's depth over this.
const PARTS: i32 = 24;

/// For each vertex of a cross-section with these neighbours, its shift as a share of a layer.
///
/// Two edges join neighbouring lines, and the longer one is shortest if the lines lie half a layer apart. The shifts
/// spread outward from one vertex, and then each moves until none can lower the squared departures from that.
pub(super) fn shifts(neighbours: &[Vec<usize>]) -> Vec<f64> {
    let mut shifts: Vec<Option<i32>> = vec![None; neighbours.len()];
    let cost = |shifts: &[Option<i32>], vertex: usize, shift: i32| -> i32 {
        let others = neighbours[vertex].iter().filter(|&&other| other != vertex).filter_map(|&other| shifts[other]);
        others.map(|other| ((shift - other).rem_euclid(PARTS) - PARTS / 2).pow(2)).sum()
    };
    let best = |shifts: &[Option<i32>], vertex: usize, step: usize| {
        (0..PARTS).step_by(step).min_by_key(|&shift| (cost(shifts, vertex, shift), Some(shift) != shifts[vertex]))
    };

    let mut queue = VecDeque::new();
    for first in 0..neighbours.len() {
        queue.push_back(first);
        while let Some(vertex) = queue.pop_front() {
            if shifts[vertex].is_none() {
                shifts[vertex] = best(&shifts, vertex, PARTS as usize / 3);
                queue.extend(&neighbours[vertex]);
            }
        }
    }

    // Each move lowers the sum of the costs, which is a whole number.
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for vertex in 0..neighbours.len() {
            let shift = best(&shifts, vertex, 1);
            has_moved |= std::mem::replace(&mut shifts[vertex], shift) != shift;
        }
    }
    shifts.into_iter().map(|shift| f64::from(shift.unwrap_or(0)) / f64::from(PARTS)).collect()
}
