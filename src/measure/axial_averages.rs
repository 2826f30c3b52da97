//! Axial averages, along the lines through the nodes of a cross-section.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::moments::{SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS, SectionMesh, TRIANGLE_NODES};
use super::pressure::Pressure;
use crate::element::{Element, bernstein, quadrature};
use crate::mesh::{CrossSection, Point, cross, dot};
use crate::space::{CellReader, Field, Space};

/// Barycentric coordinates that differ by less are the same.
const ROUND_OFF: f64 = 1e-12;

/// A point of the rule on one node's line within a cell.
struct LinePoint {
    node: usize,
    /// In units of the rule's direction.
    weight: f64,
    /// The basis functions of the velocity, and those of the pressure on the piece that holds the point.
    velocity: Vec<f64>,
    piece: usize,
    pressure: Vec<f64>,
}

/// How a cell lies over a triangle: the barycentric coordinates in that of each of its vertices.
type Footprint = [[i32; 3]; 4];

/// The lines along the axis through a cell are `start + t direction`, in its barycentric coordinates.
struct Rule {
    direction: [f64; 4],
    points: Vec<LinePoint>,
}

/// The stretches of `t` over which a line lies in a cell, and in one of its pieces.
fn stretches(start: [f64; 4], direction: [f64; 4]) -> Vec<[f64; 2]> {
    let at = |t: f64| [0, 1, 2, 3].map(|v| start[v] + t * direction[v]);
    let least = |t: f64| at(t).into_iter().fold(f64::MAX, f64::min);
    // A piece is where one coordinate is the least, so the line changes pieces where two are.
    let crossings =
        (0..4).flat_map(|v| (0..v).map(move |w| (v, (start[w] - start[v]) / (direction[v] - direction[w]))));
    let exits = (0..4).map(|v| (v, -start[v] / direction[v]));
    let is_end = |&(v, t): &(usize, f64)| t.is_finite() && least(t) > -ROUND_OFF && at(t)[v] < least(t) + ROUND_OFF;
    let mut ends: Vec<f64> = crossings.chain(exits).filter(is_end).map(|(_, t)| t).collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup_by(|a, b| *a - *b < ROUND_OFF);
    ends.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

impl Rule {
    fn new(element: &Element, footprint: Footprint) -> Self {
        // The direction casts no footprint. With it as a fourth row, the footprint tells the place in the cell.
        let direction = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]].map(|others| {
            let [a, b, c] = others.map(|v| footprint[v].map(f64::from));
            dot(a, cross(b, c))
        });
        let rows = Mat::from_fn(4, 4, |i, v| footprint[v].get(i).map_or(direction[v], |&share| share.into()));
        let (inverse, mut points) = (rows.partial_piv_lu().inverse(), Vec::new());
        for (node, thirds) in TRIANGLE_NODES.iter().enumerate() {
            let start = [0, 1, 2, 3].map(|v| (0..3).map(|i| inverse[(v, i)] * thirds[i] as f64).sum::<f64>() / 3.0);
            for [from, to] in stretches(start, direction) {
                for ([_, along, ..], weight) in quadrature::rule(1) {
                    let at = [0, 1, 2, 3].map(|v| start[v] + (from + along * (to - from)) * direction[v]);
                    let at = at.map(|share| if share < ROUND_OFF { 0.0 } else { share });
                    let (piece, in_piece) = element.locate(at);
                    let pressure = element.lower.iter().map(|&index| bernstein::value(index, in_piece)).collect();
                    let (weight, velocity) = (weight * (to - from), element.values(at));
                    points.push(LinePoint { node, weight, velocity, piece, pressure });
                }
            }
        }
        Self { direction, points }
    }
}

/// One of this rank's cells, over one triangle.
struct Visit {
    batch: usize,
    lane: usize,
    rule: usize,
    nodes: [u32; 10],
    /// The length of the rule's direction, over the period.
    share: f64,
}

/// What tells a node of a triangle with these vertices from all others.
fn key(vertices: [usize; 3], thirds: [usize; 3]) -> [usize; 3] {
    let mut ends = (0..3).flat_map(|v| std::iter::repeat_n(vertices[v], thirds[v]));
    let mut key = [0; 3].map(|_| ends.next().expect("three thirds"));
    key.sort_unstable();
    key
}

pub struct AxialAverages {
    pub mesh: SectionMesh,
    rules: Vec<Rule>,
    visits: Vec<Visit>,
    /// How many triangles have each node.
    sharers: Vec<f64>,
}

impl AxialAverages {
    /// `corners` gives those of any cell of the mesh, whose `period` is along the section's axis.
    pub fn new(space: &Space, section: &CrossSection, period: f64, corners: &dyn Fn(usize) -> [Point; 4]) -> Self {
        let (mut numbers, mut nodes) = (HashMap::new(), Vec::new());
        let mut number = |key: [usize; 3]| {
            *numbers.entry(key).or_insert_with(|| {
                nodes.push([0, 1].map(|i| key.iter().map(|&vertex| section.points[vertex][i]).sum::<f64>() / 3.0));
                nodes.len() - 1
            })
        };
        let numbered = |&vertices: &[usize; 3]| TRIANGLE_NODES.map(|thirds| number(key(vertices, thirds)));
        let triangles: Vec<_> = section.triangles.iter().map(numbered).collect();
        let mut sharers = vec![0.0; nodes.len()];
        triangles.iter().flatten().for_each(|&node| sharers[node] += 1.0);

        let (mut rules, mut known, mut visits) = (Vec::new(), HashMap::new(), Vec::new());
        for (batch, lane) in space.own_cells() {
            let corners = corners(space.cell_number(batch, lane));
            for triangle in section.triangles_under(corners) {
                let footprint = corners.map(|corner| section.barycentric(triangle, corner).map(|x| x.round() as i32));
                let rule = *known.entry(footprint).or_insert_with(|| {
                    rules.push(Rule::new(&space.element, footprint));
                    rules.len() - 1
                });
                let along =
                    corners.iter().zip(rules[rule].direction).map(|(corner, share)| share * corner[section.axis]);
                let nodes = triangles[triangle].map(|node| node as u32);
                visits.push(Visit { batch, lane, rule, nodes, share: along.sum::<f64>().abs() / period });
            }
        }
        let walls = section.walls.iter().map(|&(triangle, side)| [triangle, side]).collect();
        Self { mesh: SectionMesh { axis: section.axis, nodes, triangles, walls }, rules, visits, sharers }
    }

    /// A scalar's raw moments, `[node][SCALAR_MOMENTS]`.
    pub fn sample_scalar(&self, space: &Space, fields: [&Field; 2], moments: &mut [f64]) {
        moments.fill(0.0);
        let mut readers = fields.map(|field| CellReader::new(space, field));
        for visit in &self.visits {
            let cells = readers.each_mut().map(|reader| reader.cell(visit.batch, visit.lane));
            for point in &self.rules[visit.rule].points {
                let node = visit.nodes[point.node] as usize;
                let [[u, v, w], [scalar, ..]] = cells.map(|cell| cell.value(&point.velocity));
                let sums = moments[node * SCALAR_MOMENTS..].iter_mut().zip([1.0, scalar, u, v, w]);
                sums.for_each(|(sum, factor)| {
                    *sum += point.weight * visit.share / self.sharers[node] * factor * scalar
                });
            }
        }
        space.comm.sum_each(moments);
    }

    /// The raw moments of one level, `[node][SECTION_NAMES]`. Where the pressure jumps, all sides count equally.
    pub fn sample(&self, space: &Space, u: &Field, pressure: &Pressure, moments: &mut [f64]) {
        moments.fill(0.0);
        let mut reader = CellReader::new(space, u);
        for visit @ &Visit { batch, lane, .. } in &self.visits {
            let cell = reader.cell(batch, lane);
            for point in &self.rules[visit.rule].points {
                let (node, [u, v, w]) = (visit.nodes[point.node] as usize, cell.value(&point.velocity));
                let rows = pressure.on_piece(batch, point.piece);
                let p = rows.iter().zip(&point.pressure).map(|(row, value)| row[lane] * value);
                let (values, weight) = ([u, v, w, p.sum()], point.weight * visit.share / self.sharers[node]);
                let (means, products) = moments[node * SECTION_NAMES.len()..].split_at_mut(SECTION_MEANS);
                means.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                let products = products.iter_mut().zip(SECTION_PRODUCTS);
                products.for_each(|(sum, [a, b])| *sum += weight * values[a] * values[b]);
            }
        }
        space.comm.sum_each(moments);
    }
}
