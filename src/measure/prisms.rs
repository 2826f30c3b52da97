//! True averages along the lines through the nodes of a cross-section.

use std::collections::HashMap;

use super::sample::{SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS, SectionLayout, TRIANGLE_NODES};
use crate::element::{Element, bernstein, quadrature};
use crate::mesh::{Point, Section};
use crate::space::{CellReader, Field, Pressure, Space};

/// A point of the rule on one node's line within a cell.
struct Stop {
    node: usize,
    /// As a share of the prism's length.
    weight: f64,
    /// The basis functions of the velocity, and those of the pressure on the piece that holds the point.
    velocity: Vec<f64>,
    piece: usize,
    pressure: Vec<f64>,
}

/// For a cell whose vertices `step` and `step + 1` lie on one line.
fn rule(element: &Element, step: usize) -> Vec<Stop> {
    let mut stops = Vec::new();
    for (node, thirds) in TRIANGLE_NODES.iter().enumerate().filter(|(_, thirds)| thirds[step] > 0) {
        let shares = thirds.map(|third| third as f64 / 3.0);
        // Only the line through the centre passes from one piece to another, which it does halfway.
        let parts = if thirds.contains(&0) { 1 } else { 2 };
        for (part, (along, weight)) in
            (0..parts).flat_map(|part| quadrature::rule(1).into_iter().map(move |point| (part, point)))
        {
            let along = (f64::from(part) + along[1]) / f64::from(parts);
            let mut at: [f64; 4] = std::array::from_fn(|v| shares[v - usize::from(v > step)]);
            (at[step], at[step + 1]) = (at[step] * (1.0 - along), at[step] * along);
            let (piece, in_piece) = element.locate(at);
            let pressure = element.lower.iter().map(|&index| bernstein::value(index, in_piece)).collect();
            let weight = shares[step] * weight / f64::from(parts);
            stops.push(Stop { node, weight, velocity: element.values(at), piece, pressure });
        }
    }
    stops
}

/// One of this rank's cells.
struct Visit {
    /// Its vertices `step` and `step + 1` lie on one line.
    step: usize,
    nodes: [u32; 10],
    /// Its prism's length over the period.
    share: f64,
}

/// What tells a node of a triangle with these vertices from all others.
fn key(vertices: [usize; 3], thirds: [usize; 3]) -> [usize; 3] {
    let mut ends = (0..3).flat_map(|v| std::iter::repeat_n(vertices[v], thirds[v]));
    let mut key = [0; 3].map(|_| ends.next().expect("three thirds"));
    key.sort_unstable();
    key
}

pub struct Prisms {
    pub layout: SectionLayout,
    rules: [Vec<Stop>; 3],
    visits: Vec<Visit>,
    /// How many triangles have each node.
    sharers: Vec<f64>,
}

impl Prisms {
    /// `corners` gives those of any cell of the mesh, whose `period` is along the section's axis.
    pub fn new(space: &Space, section: &Section, period: f64, corners: &dyn Fn(usize) -> [Point; 4]) -> Self {
        let (mut numbers, mut nodes) = (HashMap::new(), Vec::new());
        let mut number = |key: [usize; 3]| {
            *numbers.entry(key).or_insert_with(|| {
                nodes.push([0, 1].map(|i| key.iter().map(|&vertex| section.points[vertex][i]).sum::<f64>() / 3.0));
                nodes.len() - 1
            })
        };
        let triangles: Vec<[usize; 10]> = section
            .triangles
            .iter()
            .map(|&vertices| TRIANGLE_NODES.map(|thirds| number(key(vertices, thirds))))
            .collect();
        let mut sharers = vec![0.0; nodes.len()];
        triangles.iter().flatten().for_each(|&node| sharers[node] += 1.0);

        let visit = |(batch, lane): (usize, usize)| {
            let corners = corners(space.batches[batch].cells[lane] as usize);
            let path = corners.map(|corner| section.vertex(corner));
            let step = (0..3).find(|&v| path[v] == path[v + 1]).expect("a cell is a path through its prism");
            let vertices = [0, 1, 2].map(|v| path[v + usize::from(v > step)]);
            let length = (corners[step + 1][section.axis] - corners[step][section.axis]).abs();
            Visit {
                step,
                nodes: TRIANGLE_NODES.map(|thirds| numbers[&key(vertices, thirds)] as u32),
                share: length / period,
            }
        };
        let walls = section.walls.iter().map(|&(triangle, side)| [triangle, side]).collect();
        Self {
            visits: space.own_cells().map(visit).collect(),
            layout: SectionLayout { axis: section.axis, nodes, triangles, walls },
            rules: [0, 1, 2].map(|step| rule(&space.element, step)),
            sharers,
        }
    }

    /// A scalar's raw moments, `[node][SCALAR_MOMENTS]`.
    pub fn sample_scalar(&self, space: &Space, fields: [&Field; 2], moments: &mut [f64]) {
        moments.fill(0.0);
        let mut readers = fields.map(|field| CellReader::new(space, field));
        for ((batch, lane), visit) in space.own_cells().zip(&self.visits) {
            let cells = readers.each_mut().map(|reader| reader.cell(batch, lane));
            for stop in &self.rules[visit.step] {
                let node = visit.nodes[stop.node] as usize;
                let [[u, v, w], [scalar, ..]] = cells.map(|cell| cell.value(&stop.velocity));
                let sums = moments[node * SCALAR_MOMENTS..].iter_mut().zip([1.0, scalar, u, v, w]);
                sums.for_each(|(sum, factor)| *sum += stop.weight * visit.share / self.sharers[node] * factor * scalar);
            }
        }
        space.comm.sum_each(moments);
    }

    /// The raw moments of one level, `[node][SECTION_NAMES]`. Where the pressure jumps, all sides count equally.
    pub fn sample(&self, space: &Space, u: &Field, pressure: &Pressure, moments: &mut [f64]) {
        moments.fill(0.0);
        let mut reader = CellReader::new(space, u);
        for ((batch, lane), visit) in space.own_cells().zip(&self.visits) {
            let cell = reader.cell(batch, lane);
            for stop in &self.rules[visit.step] {
                let (node, [u, v, w]) = (visit.nodes[stop.node] as usize, cell.value(&stop.velocity));
                let rows = pressure.on_piece(batch, stop.piece);
                let p = rows.iter().zip(&stop.pressure).map(|(row, value)| row[lane] * value);
                let (values, weight) = ([u, v, w, p.sum()], stop.weight * visit.share / self.sharers[node]);
                let (means, products) = moments[node * SECTION_NAMES.len()..].split_at_mut(SECTION_MEANS);
                means.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                products
                    .iter_mut()
                    .zip(SECTION_PRODUCTS)
                    .for_each(|(sum, [a, b])| *sum += weight * values[a] * values[b]);
            }
        }
        space.comm.sum_each(moments);
    }
}
