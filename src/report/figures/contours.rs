//! Contours of a field on a cross-section, and the stream function of a flow within it.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use itertools::Itertools;

use super::canvas::Point;
use crate::measure::SectionMesh;

/// About so many flat triangles stand for a section's cubic ones.
const FINE: f64 = 20_000.0;

/// A vertex twice, or the two ends of an edge on which a contour lies.
type Spot = [usize; 2];

/// Flat triangles, all anticlockwise.
pub struct FineMesh<'a> {
    section: &'a SectionMesh,
    /// Each with a triangle of the section that holds it.
    points: Vec<(Point, usize)>,
    triangles: Vec<[usize; 3]>,
    /// The point at each of the section's vertices.
    corners: HashMap<usize, usize>,
}

impl<'a> FineMesh<'a> {
    pub fn new(section: &'a SectionMesh) -> Self {
        let parts = (FINE / section.triangles.len() as f64).sqrt().clamp(1.0, 24.0) as usize;
        let (mut numbers, mut mesh) =
            (HashMap::new(), Self { section, points: Vec::new(), triangles: Vec::new(), corners: HashMap::new() });
        for (triangle, nodes) in section.triangles.iter().enumerate() {
            let corners @ [a, b, c] = section.corners(triangle);
            let is_clockwise = (b[0] - a[0]) * (c[1] - a[1]) < (b[1] - a[1]) * (c[0] - a[0]);
            let mut number = |[i, j]: [usize; 2]| {
                let shares = [parts - i - j, i, j];
                let key = (0..3).filter(|&v| shares[v] > 0).map(|v| (nodes[v], shares[v])).sorted().collect_vec();
                *numbers.entry(key).or_insert_with(|| {
                    let point = [0, 1].map(|x| (0..3).map(|v| corners[v][x] * shares[v] as f64 / parts as f64).sum());
                    mesh.points.push((point, triangle));
                    mesh.points.len() - 1
                })
            };
            mesh.corners.extend(nodes.iter().copied().zip([[0, 0], [parts, 0], [0, parts]].map(&mut number)));
            for (i, j) in (0..parts).flat_map(|i| (0..parts - i).map(move |j| (i, j))) {
                let both = [[[i, j], [i + 1, j], [i, j + 1]], [[i + 1, j], [i + 1, j + 1], [i, j + 1]]];
                for [p, q, r] in both.into_iter().take(if i + j + 1 < parts { 2 } else { 1 }) {
                    mesh.triangles.push(if is_clockwise { [p, r, q] } else { [p, q, r] }.map(&mut number));
                }
            }
        }
        mesh
    }

    /// At its points, of a field at the section's nodes.
    pub fn values(&self, at_nodes: &[f64]) -> Vec<f64> {
        self.points
            .iter()
            .map(|&(point, triangle)| self.section.stencil(triangle, point).value(|node| at_nodes[node]))
            .collect()
    }

    /// Those of its points that are the ends of the walls' edges.
    pub fn on_walls(&self) -> impl Iterator<Item = usize> {
        let ends = self.section.walls.iter().flat_map(|wall| [0, 3].map(|node| self.section.wall_nodes(wall)[node]));
        ends.map(|node| self.corners[&node])
    }

    /// The edges around all where the values reach a level.
    fn outline(&self, values: &[f64], level: f64) -> BTreeSet<[Spot; 2]> {
        let mut edges = BTreeSet::new();
        for triangle in &self.triangles {
            let spots = triangle.iter().circular_tuple_windows().flat_map(|(&a, &b)| {
                let [first, second] = [a, b].map(|vertex| values[vertex] >= level);
                [first.then_some([a, a]), (first != second).then_some([a.min(b), a.max(b)])]
            });
            for (from, to) in spots.flatten().collect_vec().into_iter().circular_tuple_windows() {
                if !edges.remove(&[to, from]) {
                    edges.insert([from, to]);
                }
            }
        }
        edges
    }

    /// Strings edges together, the open chains first.
    fn chains(&self, values: &[f64], level: f64, edges: BTreeSet<[Spot; 2]>) -> Vec<Vec<Point>> {
        let place = |[a, b]: Spot| {
            let share = if a == b { 0.0 } else { (level - values[a]) / (values[b] - values[a]) };
            [0, 1].map(|i| self.points[a].0[i] + share * (self.points[b].0[i] - self.points[a].0[i]))
        };
        let (ends, mut next) =
            (edges.iter().map(|edge| edge[1]).collect::<BTreeSet<_>>(), BTreeMap::<_, Vec<_>>::new());
        edges.iter().for_each(|&[from, to]| next.entry(from).or_default().push(to));
        let starts = edges.iter().map(|edge| edge[0]).sorted_by_key(|start| ends.contains(start));
        let chain =
            |start: Spot| std::iter::successors(Some(start), |spot| next.get_mut(spot)?.pop()).map(place).collect_vec();
        starts.map(chain).filter(|chain| chain.len() > 1).collect()
    }

    /// The loops around the parts where the values reach a level.
    pub fn region(&self, values: &[f64], level: f64) -> Vec<Vec<Point>> {
        self.chains(values, level, self.outline(values, level))
    }

    pub fn isolines(&self, values: &[f64], level: f64) -> Vec<Vec<Point>> {
        let mut edges = self.outline(values, level);
        edges.retain(|edge| edge.iter().all(|[a, b]| a != b));
        self.chains(values, level, edges)
    }

    /// Of a velocity at its points. It is the least-squares fit to the fluxes across the edges, up to a constant.
    pub fn stream_function(&self, [u, v]: [&[f64]; 2]) -> Vec<f64> {
        const SWEEPS: usize = 60;
        let mut edges = vec![Vec::new(); self.points.len()];
        for (&a, &b) in self.triangles.iter().flat_map(|triangle| triangle.iter().circular_tuple_windows()) {
            let [x, y] = [0, 1].map(|i| self.points[b].0[i] - self.points[a].0[i]);
            let (rise, weight) = (((u[a] + u[b]) * y - (v[a] + v[b]) * x) / 2.0, (x * x + y * y).recip());
            edges[a].push((b, rise, weight));
            edges[b].push((a, -rise, weight));
        }
        let mut values = vec![f64::NAN; self.points.len()];
        while let Some(first) = values.iter().position(|value| value.is_nan()) {
            let mut queue = VecDeque::from([(first, 0.0)]);
            while let Some((point, value)) = queue.pop_front() {
                if values[point].is_nan() {
                    values[point] = value;
                    queue.extend(edges[point].iter().map(|&(other, rise, _)| (other, value + rise)));
                }
            }
        }
        for (point, edges) in (0..SWEEPS).flat_map(|_| edges.iter().enumerate()) {
            let sum: f64 = edges.iter().map(|&(other, rise, weight)| weight * (values[other] - rise)).sum();
            values[point] = sum / edges.iter().map(|edge| edge.2).sum::<f64>();
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::TRIANGLE_NODES;

    #[test]
    fn the_streamlines_of_a_vortex_are_circles() {
        let corners = [[-3.0, -2.0], [0.0, 4.0], [3.0, -2.0]];
        let nodes =
            TRIANGLE_NODES.map(|thirds| [0, 1].map(|i| (0..3).map(|v| thirds[v] as f64 * corners[v][i] / 3.0).sum()));
        let section = SectionMesh {
            axis: 2,
            nodes: nodes.to_vec(),
            triangles: vec![std::array::from_fn(|node| node)],
            walls: Vec::new(),
        };
        let mesh = FineMesh::new(&section);
        let [u, v] = [nodes.map(|[_, y]: Point| y), nodes.map(|[x, _]| -x)].map(|part| mesh.values(&part));
        let stream = mesh.stream_function([&u, &v]);
        let level = stream.iter().copied().fold(f64::MAX, f64::min) + 0.5;
        let [circle] = &mesh.isolines(&stream, level)[..] else { panic!("not one line") };
        assert!(circle.first() == circle.last() && circle.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 0.015));
        assert_eq!(mesh.region(&stream, level).len(), 2);
    }
}
