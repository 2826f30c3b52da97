//! The fields at any points: finding those among all ranks' cells, and reading the element's values there.

use std::ops::Range;

use rayon::prelude::*;

use super::nodal_loads::NodalLoads;
use crate::mesh::{Locator, Point, dot, is_inside, norm};
use crate::parallel::Comm;
use crate::space::{BATCH, CellReader, Field, Side, Space};
use crate::stepping::Fields;

/// The points to locate at a time, whose weights take some 20 MB.
pub const BLOCK: usize = 1 << 16;
/// Of a point's row: what comes from the momentum equation, in the fluid and on a wall.
pub const PRESSURE_COLUMN: Range<usize> = 3..4;
pub const STRESS_COLUMNS: Range<usize> = 0..4;
/// A parabola misses the true wall by a little, so a point may lie this share of a face's largest gap beyond it.
const BEYOND: f64 = 0.25;
/// A point is on a face if it lies within this share of the cell's height of it.
const ON_FACE: f64 = 1e-7;

/// Some points, each with the one rank that reads it.
pub struct Located<T> {
    is_found: Vec<bool>,
    /// This rank's, each after its number.
    own: Vec<(usize, T)>,
}

impl<T: Send> Located<T> {
    /// `offer` gives a rank's place for a point, after a key that no other rank has. The least key wins.
    pub fn new(comm: Comm, points: &[Point], offer: impl Fn(Point) -> Option<(f64, T)> + Sync) -> Self {
        let offers: Vec<_> = points.par_iter().map(|&point| offer(point)).collect();
        let mut best: Vec<f64> = offers.iter().map(|offer| offer.as_ref().map_or(f64::MIN, |own| -own.0)).collect();
        comm.max_each(&mut best);
        let wins =
            |(index, offer): (usize, Option<(f64, T)>)| Some((index, offer.filter(|own| own.0 == -best[index])?.1));
        let own = offers.into_iter().enumerate().filter_map(wins).collect();
        Self { is_found: best.iter().map(|&key| key > f64::MIN).collect(), own }
    }

    /// The values at all points, on every rank; NaN where no rank has the point.
    pub fn read<const N: usize>(&self, comm: Comm, mut value: impl FnMut(&T) -> [f64; N]) -> Vec<[f64; N]> {
        let mut values: Vec<_> = self.is_found.iter().map(|&found| [if found { 0.0 } else { f64::NAN }; N]).collect();
        self.own.iter().for_each(|(index, place)| values[*index] = value(place));
        comm.sum_each(values.as_flattened_mut());
        values
    }
}

/// Where a point lies that is near a curved face.
pub(super) enum AtWall {
    /// Between the face and the true wall, and this share of the face beside it.
    InGap(f64),
    /// In the solid.
    Beyond,
}

/// The largest distance between a face and the true wall.
fn widest_gap(space: &Space, side: &Side) -> f64 {
    let (normal, nodes) = (space.facet(side).normal, space.element.on_face(side.side));
    let above = |node: usize| side.gap.as_ref().map_or(0.0, |gap| dot(gap.at(space.element.nodes[node]), normal));
    nodes.map(|node| above(node).abs()).fold(0.0, f64::max) / norm(normal)
}

pub(super) fn at_wall(space: &Space, side: &Side, at: [f64; 4]) -> Option<AtWall> {
    let (gap, normal, shape) = (side.gap.as_ref()?, space.facet(side).normal, space.shape(side.batch, side.lane));
    let (height, widest) = (space.element.dim as f64 * shape.volume / norm(normal), widest_gap(space, side));
    let (point, outside) = (shape.position([0.0; 3], at), -at[side.side] * height);
    let foot = shape.barycentric([0.0; 3], [0, 1, 2].map(|a| point[a] - outside * normal[a] / norm(normal)));
    let aside = -foot.into_iter().fold(0.0, f64::min);
    match outside <= dot(gap.at(foot), normal) / norm(normal) + BEYOND * widest {
        true => (outside > 0.0 && aside * height < widest).then_some(AtWall::InGap(aside)),
        false => (is_inside(&foot) && outside < widest && !side.inner).then_some(AtWall::Beyond),
    }
}

/// A point in one of this rank's cells.
pub struct Place {
    /// Among the rank's.
    cell: usize,
    at: [f64; 4],
    /// Of the cell's coefficients. They are NaN in the solid.
    weights: Vec<f64>,
}

pub struct PointLocator(Locator);

impl PointLocator {
    pub fn new(space: &Space, periods: [Point; 3]) -> Self {
        let corners =
            |(batch, lane)| [0, 1, 2, 3].map(|v| space.position(batch, lane, [0, 1, 2, 3].map(|w| f64::from(v == w))));
        let reach = |cell: usize| {
            let near =
                |side: &Side| 2.0 * widest_gap(space, side) + ON_FACE * space.shape(side.batch, side.lane).diameter();
            sides(space, cell).iter().map(near).fold(0.0, f64::max)
        };
        Self(Locator::of_cells(space.element.dim, space.own_cells().map(corners).collect(), periods, reach))
    }

    /// A point on a face belongs to the cell with the lowest number.
    pub fn locate(&self, space: &Space, points: &[Point]) -> Located<Place> {
        let element = &space.element;
        let key = |(cell, at): (usize, [f64; 4])| {
            let order = match sides(space, cell).iter().find_map(|side| at_wall(space, side, at)) {
                Some(AtWall::Beyond) => -1.0,
                Some(AtWall::InGap(_)) => 1.0,
                None => is_inside(&at).then_some(0.0)?,
            };
            Some((order * space.cells as f64 + number(space, cell), cell, at))
        };
        Located::new(space.comm, points, |point| {
            let (key, cell, at) = self.0.near(point).filter_map(key).min_by(|a, b| a.0.total_cmp(&b.0))?;
            let weights = match key < 0.0 {
                true => vec![f64::NAN],
                false if is_inside(&at) => element.values(at),
                false => element.outer_values(at),
            };
            Some((key, Place { cell, at, weights }))
        })
        .by_cell()
    }

    /// On the flat faces of some patches. A place's weights are those of the values at its cell's outer nodes.
    pub fn locate_on(&self, space: &Space, patches: &[bool], points: &[Point]) -> Located<Place> {
        let element = &space.element;
        let is_on_face = |(cell, at): &(usize, [f64; 4])| {
            at.iter().all(|&share| share > -ON_FACE)
                && sides(space, *cell).iter().any(|side| patches[side.number] && at[side.side] < ON_FACE)
        };
        Located::new(space.comm, points, |point| {
            let places = self.0.near(point).filter(is_on_face).map(|(cell, at)| (number(space, cell), cell, at));
            let (key, cell, at) = places.min_by(|a, b| a.0.total_cmp(&b.0))?;
            let weights = faer::RowRef::from_slice(&element.values(at)) * &element.interpolation;
            Some((key, Place { cell, at, weights: weights.iter().copied().take(element.outer).collect() }))
        })
    }
}

fn sides(space: &Space, cell: usize) -> &[Side] {
    &space.sides[space.sides_of(cell / BATCH, cell % BATCH..cell % BATCH + 1)]
}

fn number(space: &Space, cell: usize) -> f64 {
    space.cell_number(cell / BATCH, cell % BATCH) as f64
}

impl Place {
    fn value(&self, reader: &mut CellReader) -> Point {
        reader.cell(self.cell / BATCH, self.cell % BATCH).value(&self.weights)
    }

    fn pressure(&self, space: &Space, loads: &NodalLoads) -> f64 {
        if self.weights[0].is_nan() {
            f64::NAN
        } else {
            loads.pressure(self.cell, &space.element.outer_values(self.at))
        }
    }
}

impl Located<Place> {
    /// Puts them in the order of this rank's cells, in which those are quickest to read.
    fn by_cell(mut self) -> Self {
        self.own.sort_by_key(|(_, place)| place.cell);
        self
    }

    /// A scalar is the first component.
    pub fn field(&self, space: &Space, field: &Field) -> Vec<Point> {
        let mut reader = CellReader::new(space, field);
        self.read(space.comm, |place| place.value(&mut reader))
    }

    pub fn pressure(&self, space: &Space, loads: &NodalLoads) -> Vec<f64> {
        self.read(space.comm, |place| [place.pressure(space, loads)]).into_flattened()
    }

    /// u, v, w, p and the scalar; NaN for what a flow lacks.
    pub fn all(&self, space: &Space, (u, scalar): Fields, loads: Option<&NodalLoads>) -> Vec<[f64; 5]> {
        let (mut velocity, mut scalar) = (CellReader::new(space, u), scalar.map(|field| CellReader::new(space, field)));
        self.read(space.comm, |place| {
            let ([u, v, w], scalar) =
                (place.value(&mut velocity), scalar.as_mut().map(|reader| place.value(reader)[0]));
            [u, v, w, loads.map_or(f64::NAN, |loads| place.pressure(space, loads)), scalar.unwrap_or(f64::NAN)]
        })
    }

    /// For points on a wall: the shear stress, the pressure and the heat flux.
    pub fn on_wall(&self, space: &Space, loads: &NodalLoads) -> Vec<[f64; 5]> {
        self.read(space.comm, |place| {
            let weighted =
                |c: usize| (0..).zip(&place.weights).map(|(node, w)| w * loads.on_wall(place.cell, node)[c]).sum();
            let [x, y, z, heat] = [0, 1, 2, 3].map(weighted);
            [x, y, z, place.pressure(space, loads), heat]
        })
    }
}
