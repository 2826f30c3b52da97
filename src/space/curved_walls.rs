//! Dirichlet values on curved walls: the field is extended from each flat face to the true wall, and has them there.
//!
//! With p the polynomial that a cell's outer nodes span, a node x that stands for the point X of the wall gets
//! `u(x) = g(X) − (p(X) − p(x))` (after Bramble, Dupont and Thomée). The solvers take that as one more equation.

use std::sync::Mutex;

use faer::Mat;
use itertools::Itertools;

use super::field::{Field, Form};
use super::function_space::{Side, Space};
use super::node_sums::NodeSums;
use super::nodes::{Node, OnScalar};
use crate::element::Element;
use crate::mesh::{Gap, Point, dot, moved, norm};
use crate::simd::Real;

/// The most that a gap may be of its cell's height, times the degree squared. The polynomial is not followed further,
/// since it would amplify the ripples of a thin cell.
const LONGEST_REACH: f64 = 0.6;

struct CurvedFace {
    /// Its place among the space's.
    side: usize,
    /// The cell's outer nodes, and the places of the face's own among the fixed ones.
    nodes: Vec<usize>,
    places: Vec<usize>,
    /// From each of the face's nodes to where its value is to hold.
    gaps: Vec<Point>,
    /// `[face's node][outer node]`, to the coefficients of `p(X) − p(x)`.
    extension: Mat<f64>,
}

/// A face whose flux the extension must leave as it is, by the places of its nodes.
struct SealedFace {
    normal: Point,
    nodes: Vec<usize>,
    inside: Vec<usize>,
}

pub struct CurvedWalls {
    form: Form,
    /// All fixed nodes, each with what one curved face around it counts for in each component.
    fixed: Vec<(usize, Point)>,
    faces: Vec<CurvedFace>,
    sealed: Vec<SealedFace>,
    /// The coefficients of `g(X)` at the fixed nodes.
    targets: Vec<Point>,
    scratch: Mutex<(NodeSums<3>, Vec<Point>)>,
}

/// The coefficient at one of a face's nodes, from a value at each of those.
fn coefficient(element: &Element, side: usize, local: usize, value: impl Fn(usize, usize) -> f64) -> f64 {
    element.on_face(side).enumerate().map(|(i, other)| element.interpolation[(local, other)] * value(i, other)).sum()
}

impl CurvedFace {
    fn new(space: &Space, (number, side): (usize, &Side), gap: &Gap, places: Vec<usize>) -> Self {
        let (element, shape, normal) = (&space.element, space.shape(side.batch, side.lane), space.facet(side).normal);
        let locals = element.on_face(side.side).collect_vec();
        let gaps = locals.iter().map(|&local| gap.at(element.nodes[local]));
        let widest = gaps.clone().map(|gap| dot(gap, normal).abs()).fold(0.0, f64::max);
        let reach = element.shared[0][0].pow(2) as f64 * widest / (element.dim as f64 * shape.volume);
        let gaps = gaps.map(|gap| gap.map(|x| x * (LONGEST_REACH / reach).min(1.0))).collect_vec();

        let change = |(&local, &gap): (&usize, &Point)| {
            let wall = shape.barycentric([0.0; 3], moved(shape.position([0.0; 3], element.nodes[local]), 1.0, gap));
            let [there, here] = [wall, element.nodes[local]].map(|at| element.outer_values(at));
            there.iter().zip(here).map(|(there, here)| there - here).collect_vec()
        };
        let changes = locals.iter().zip(&gaps).map(change).collect_vec();
        let entry = |i: usize, j: usize| coefficient(element, side.side, locals[i], |other, _| changes[other][j]);
        Self {
            side: number,
            nodes: space.nodes_of(side.batch)[..element.outer].iter().map(|row| row[side.lane] as usize).collect(),
            extension: Mat::from_fn(locals.len(), element.outer, entry),
            places,
            gaps,
        }
    }
}

impl CurvedWalls {
    /// For the velocity or the scalar, if any rank has a curved face that prescribes it. A velocity's element needs a
    /// node inside each face too, to keep the face's flux.
    pub fn new(space: &Space, form: Form) -> Option<Self> {
        let (element, list, is_scalar) = (&space.element, &space.nodes.list, form == Form::Scalar);
        let prescribes = |side: &Side| match form {
            Form::Scalar => matches!(side.patch.scalar, OnScalar::Value(_)),
            _ => side.patch.velocity.is_some() && element.shared[0][0] >= element.dim,
        };
        let sides = || space.sides.iter().enumerate().filter(|(_, side)| prescribes(side));
        if !space.is_curved || space.comm.max(sides().filter(|(_, side)| side.gap.is_some()).count() as f64) == 0.0 {
            return None;
        }
        let is_fixed = |node: &Node| if is_scalar { node.scalar.is_some() } else { node.fixed.is_some() };
        let nodes = list.iter().positions(is_fixed).collect_vec();
        let place = |side: &Side, local: usize| {
            nodes.partition_point(|&node| node < space.nodes_of(side.batch)[local][side.lane] as usize)
        };
        let places = |side: &Side| element.on_face(side.side).map(|local| place(side, local)).collect_vec();

        // The curved faces around each node, and those inside the mesh, across which the field has a kink.
        let mut counts = vec![[0.0; 3]; nodes.len()];
        for (_, side) in sides().filter(|(_, side)| side.inner || side.gap.is_some()) {
            places(side).into_iter().for_each(|place| counts[place][usize::from(side.inner)] += 1.0);
        }
        let mut sums = NodeSums::new(space.comm, nodes.iter().map(|&node| (&list[node], 0)));
        sums.complete(&mut counts);
        let share = |(&node, &[curved, inner, _]): (&usize, &Point)| {
            let shares = [if curved > 0.0 && inner == 0.0 { curved.recip() } else { 0.0 }; 3];
            (node, if is_scalar { shares } else { list[node].without_slip(shares) })
        };

        let outer = || sides().filter(|(_, side)| !side.inner);
        let curved = |own @ (_, side): (_, &Side)| Some(CurvedFace::new(space, own, side.gap.as_ref()?, places(side)));
        let sealed = |(_, side): (usize, &Side)| {
            let inside = element.on_face(side.side).filter(|&local| element.is_inside_face(local, side.side));
            let inside = inside.map(|local| place(side, local)).collect();
            SealedFace { normal: space.facet(side).normal, nodes: places(side), inside }
        };
        Some(Self {
            form,
            fixed: nodes.iter().zip(&counts).map(share).collect(),
            faces: outer().filter_map(curved).collect(),
            sealed: outer().filter(|_| !is_scalar).map(sealed).collect(),
            targets: vec![[0.0; 3]; nodes.len()],
            scratch: Mutex::new((sums, counts)),
        })
    }

    /// Gives `take` the mean at each fixed node of what `add(face, sums)` adds for the curved faces around it.
    fn average(&self, add: impl Fn(&CurvedFace, &mut [Point]), take: impl FnOnce(&[Point])) {
        let (sums, values) = &mut *self.scratch.lock().expect("no task panics");
        values.fill([0.0; 3]);
        self.faces.iter().for_each(|face| add(face, values));
        sums.complete(values);
        for (value, (_, shares)) in values.iter_mut().zip(&self.fixed) {
            *value = [0, 1, 2].map(|c| value[c] * shares[c]);
        }
        for SealedFace { normal, nodes, inside } in &self.sealed {
            let flux: f64 = nodes.iter().map(|&place| dot(values[place], *normal)).sum();
            let along = -flux / inside.len() as f64 / norm(*normal).powi(2);
            inside.iter().for_each(|&place| values[place] = moved(values[place], along, *normal));
        }
        take(values);
    }

    /// Takes the coefficients of the data at the fixed nodes, in their order, and the data at any point of a side.
    pub fn prescribe(
        &mut self,
        space: &Space,
        plain: impl Iterator<Item = Point>,
        data: impl Fn(&Side, Point) -> Point,
    ) {
        let (element, mut targets) = (&space.element, std::mem::take(&mut self.targets));
        let add = |face: &CurvedFace, sums: &mut [Point]| {
            let side = &space.sides[face.side];
            for (other, &gap) in element.on_face(side.side).zip(&face.gaps) {
                let x = space.position(side.batch, side.lane, element.nodes[other]);
                let change = moved(data(side, moved(x, 1.0, gap)), -1.0, data(side, x));
                for (local, &place) in element.on_face(side.side).zip(&face.places) {
                    sums[place] = moved(sums[place], element.interpolation[(local, other)], change);
                }
            }
        };
        self.average(add, |changes| {
            itertools::izip!(&mut targets, plain, changes)
                .for_each(|(to, plain, &change)| *to = moved(plain, 1.0, change))
        });
        self.targets = targets;
    }

    /// Gives the fixed nodes the values that the field's present extension asks for: with the data, or as if those
    /// were zero.
    pub fn impose(&self, field: &mut Field, with_data: bool) {
        let width = self.form.width();
        let nodes = std::cell::Cell::from_mut(field.nodes_mut()).as_slice_of_cells();
        let add = |face: &CurvedFace, sums: &mut [Point]| {
            for (&node, weights) in face.nodes.iter().zip(face.extension.col_iter()) {
                let value = [0, 1, 2].map(|c| if c < width { nodes[width * node + c].get() } else { 0.0 });
                for (&place, &weight) in face.places.iter().zip(weights.iter()) {
                    sums[place] = moved(sums[place], weight, value);
                }
            }
        };
        self.average(add, |extensions| {
            for (&(node, _), target, extension) in itertools::izip!(&self.fixed, &self.targets, extensions) {
                (0..width).for_each(|c| nodes[width * node + c].set(f64::from(with_data) * target[c] - extension[c]));
            }
        });
    }

    /// The field with that done to it, in a `copy` that is made when it is first needed.
    pub fn imposed<'a>(&self, field: &Field, copy: &'a mut Option<Field>) -> &'a Field {
        let copy = copy.get_or_insert_with(|| field.clone());
        copy.copy_from(field);
        self.impose(copy, true);
        copy
    }

    /// Writes `to − from` at the fixed nodes.
    pub fn write_change<T: Real>(&self, to: &Field, from: &Field, change: &mut Field<T>) {
        let width = self.form.width();
        for index in self.fixed.iter().flat_map(|&(node, _)| width * node..width * (node + 1)) {
            change.nodes_mut()[index] = T::nearest(to.nodes()[index] - from.nodes()[index]);
        }
    }
}
