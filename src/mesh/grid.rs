//! Structured grids: boxes cut into simplices.

use super::cross_section::transverse_axes;
use super::geometry::{Geometry, norm};
use super::simplices::{Face, Image, Mesh, Point};
use super::staggered::{self, Stagger};

/// How each box is cut. All but the last cut it around one diagonal; they differ in which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// From the low corner to the high one.
    Kuhn,
    /// The same, reflected in y above mid-height.
    Mirrored,
    /// `Mirrored`, and reflected in z in every other box.
    Reflected,
    /// Reflected in every other box along each axis that is not periodic.
    Alternating,
    /// Every other line of vertices along this axis, which is uniform and periodic, is shifted by half a box.
    Staggered(usize),
}

/// A transform is a product with a matrix, whose size is the square of the line's. Longer lines stay within the unit cell.
const MOST_UNITS: usize = 2048;

/// An axis along which a mesh repeats, and how often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub axis: usize,
    pub count: usize,
}

impl Repeat {
    pub(super) fn is_short(&self) -> bool {
        self.count <= MOST_UNITS
    }
}

/// The planes along one direction.
#[derive(Clone, Debug)]
pub struct Axis {
    pub points: Vec<f64>,
    pub periodic: bool,
    pub uniform: bool,
    /// Whether the model is the same all along it.
    pub is_alike: bool,
}

impl Axis {
    pub fn new(points: Vec<f64>, periodic: bool) -> Self {
        let mut axis = Self { points, periodic, uniform: false, is_alike: true };
        let mean = axis.length() / axis.cells() as f64;
        axis.uniform = (0..axis.cells()).all(|i| (axis.width(i) - mean).abs() <= 1e-13 * axis.length());
        axis
    }

    pub fn cells(&self) -> usize {
        self.points.len() - 1
    }

    pub fn range(&self) -> [f64; 2] {
        [self.points[0], self.points[self.cells()]]
    }

    pub fn length(&self) -> f64 {
        self.points[self.cells()] - self.points[0]
    }

    pub fn width(&self, cell: usize) -> f64 {
        if self.uniform { self.length() / self.cells() as f64 } else { self.points[cell + 1] - self.points[cell] }
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        (0..self.cells()).map(|cell| self.width(cell))
    }

    /// The planes of another number of cells, spaced alike.
    pub fn resampled(&self, cells: usize) -> Vec<f64> {
        let plane = |i: usize| {
            let (cell, rest) = (i * self.cells() / cells, i * self.cells() % cells);
            if rest == 0 {
                self.points[cell]
            } else {
                self.points[cell] + self.width(cell) * rest as f64 / cells as f64
            }
        };
        (0..=cells).map(plane).collect()
    }

    /// The cell that holds a coordinate, or the nearest one.
    pub fn locate(&self, x: f64) -> usize {
        self.points.partition_point(|&point| point <= x).clamp(1, self.cells()) - 1
    }
}

/// The orders in which a simplex's path from corner to corner takes the directions.
const PATHS_3D: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
const PATHS_2D: [[usize; 3]; 2] = [[0, 1, 2], [1, 0, 2]];

/// A box of boxes. Cells are numbered by layer in y, then along z, along x, and within their box.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Two or three.
    pub axes: Vec<Axis>,
    pub split: Split,
}

impl Grid {
    pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

    pub fn dim(&self) -> usize {
        self.axes.len()
    }

    /// Boxes along x, y and z.
    pub fn boxes(&self) -> [usize; 3] {
        [0, 1, 2].map(|a| self.axes.get(a).map_or(1, Axis::cells))
    }

    fn paths(&self) -> &'static [[usize; 3]] {
        if self.dim() == 3 { &PATHS_3D } else { &PATHS_2D }
    }

    pub fn cells(&self) -> usize {
        self.boxes().iter().fold(self.paths().len(), |count, &n| count.saturating_mul(n))
    }

    pub fn stagger(&self) -> Option<Stagger> {
        let Split::Staggered(axis) = self.split else { return None };
        Some(Stagger { axis, range: self.axes[axis].range() })
    }

    /// The axes along which the cells repeat.
    pub fn repeats(&self) -> Vec<Repeat> {
        let is_mirrored = matches!(self.split, Split::Mirrored | Split::Reflected);
        let repeats = |&a: &usize| {
            matches!(self.axes[a], Axis { periodic: true, uniform: true, is_alike: true, .. })
                && !(a == 1 && is_mirrored)
        };
        let repeat = |axis: usize| Repeat { axis, count: self.axes[axis].cells() / self.period(axis) };
        (0..self.dim()).filter(repeats).map(repeat).filter(Repeat::is_short).collect()
    }

    /// The one axis that is not periodic, if the cells repeat along the other two.
    pub fn layered_along(&self) -> Option<usize> {
        (0..self.dim()).find(|&a| !self.axes[a].periodic).filter(|_| self.repeats().len() == 2)
    }

    /// The box that is left of this one if one period of the split is kept along some axes.
    pub fn unit_cell(&self, axes: impl IntoIterator<Item = usize>) -> Self {
        let mut unit = self.clone();
        for a in axes {
            unit.axes[a] = Axis::new((0..=self.period(a)).map(|i| i as f64 * self.axes[a].width(0)).collect(), true);
        }
        unit
    }

    /// Whether the cells beyond the mid-plane of an axis are the mirror images of those before it, to round-off.
    pub fn is_symmetric_along(&self, a: usize) -> bool {
        let (axis, layers) = (&self.axes[a], self.axes[a].cells());
        let matches = |j: usize| (axis.width(j) / axis.width(layers - 1 - j) - 1.0).abs() < 1e-12;
        let is_mirrored = self.stagger().is_some() || (a == 1 && self.split != Split::Kuhn);
        is_mirrored && layers.is_multiple_of(2) && (0..layers).all(matches)
    }

    /// After how many boxes along a periodic axis the split repeats.
    pub fn period(&self, axis: usize) -> usize {
        match self.split {
            Split::Reflected if axis == 2 => 2,
            Split::Staggered(along) if axis != along => 2,
            _ => 1,
        }
    }

    /// The cells of one box.
    pub fn cells_of(&self, [i, j, k]: [usize; 3]) -> std::ops::Range<usize> {
        let [nx, _, nz] = self.boxes();
        let first = ((j * nz + k) * nx + i) * self.paths().len();
        first..first + self.paths().len()
    }

    /// The box that a cell lies in.
    pub fn box_of(&self, cell: usize) -> [usize; 3] {
        let ([nx, _, nz], index) = (self.boxes(), cell / self.paths().len());
        [index % nx, index / (nx * nz), index / nx % nz]
    }

    /// The grid indices of a cell's vertices.
    pub fn vertices(&self, cell: usize) -> [[usize; 3]; 4] {
        let (corner, within) = (self.box_of(cell), cell % self.paths().len());
        let is_upper = |a: usize| {
            let Some(axis) = self.axes.get(a) else { return false };
            axis.points[corner[a]] + axis.width(corner[a]) / 2.0 - axis.points[0] > axis.length() * (0.5 + 1e-9)
        };
        let flipped = match self.split {
            Split::Alternating => [0, 1, 2].map(|a| corner[a] % 2 == 1 && !self.axes[a].periodic),
            // This only numbers the cells as their mirror images are numbered.
            Split::Staggered(_) => [0, 1, 2].map(|a| is_upper(a) && !self.axes[a].periodic),
            _ => [false, is_upper(1) && self.split != Split::Kuhn, corner[2] % self.period(2) == 1],
        };
        let index = |steps: [bool; 3]| [0, 1, 2].map(|a| corner[a] + usize::from(steps[a] != flipped[a]));
        let Split::Staggered(along) = self.split else {
            let path = self.paths()[within];
            return std::array::from_fn(|v| index([0, 1, 2].map(|a| path[..v.min(self.dim())].contains(&a))));
        };
        let turned = |steps: [usize; 3]| {
            let mut along_axes = [steps[0] == 1; 3];
            transverse_axes(along).into_iter().zip(&steps[1..]).for_each(|(a, &step)| along_axes[a] = step == 1);
            index(along_axes)
        };
        staggered::cell_of_box(self.dim(), within, self.shift(index([false; 3])) != [0; 3]).map(turned)
    }

    /// The half boxes by which a vertex lies off its planes.
    fn shift(&self, index: [usize; 3]) -> [usize; 3] {
        let parity = |a: usize| transverse_axes(a).iter().map(|&other| index[other]).sum::<usize>() % 2;
        [0, 1, 2].map(|a| if self.split == Split::Staggered(a) { parity(a) } else { 0 })
    }

    /// The places of a cell's vertices, counted in half boxes.
    pub fn half_steps(&self, cell: usize) -> [[usize; 3]; 4] {
        self.vertices(cell).map(|index| {
            let shift = self.shift(index);
            [0, 1, 2].map(|a| 2 * index[a] + shift[a])
        })
    }

    /// A bit for each of a cell's vertices, set if that lies on the upper plane of its layer along an axis.
    pub fn upper_vertices(&self, cell: usize, axis: usize) -> usize {
        let (layer, vertices) = (self.box_of(cell)[axis], self.vertices(cell));
        (0..=self.dim()).map(|v| (vertices[v][axis] - layer) << v).sum()
    }

    fn point(&self, index: [usize; 3]) -> Point {
        let shift = self.shift(index);
        let along = |a: usize, axis: &Axis| match shift[a] {
            0 => axis.points[index[a]],
            _ => axis.points[index[a]] + axis.width(0) / 2.0,
        };
        [0, 1, 2].map(|a| self.axes.get(a).map_or(0.0, |axis| along(a, axis)))
    }

    pub fn corners(&self, cell: usize) -> [Point; 4] {
        self.vertices(cell).map(|index| self.point(index))
    }

    /// A cell's vertex 0.
    pub fn origin(&self, cell: usize) -> Point {
        self.point(self.vertices(cell)[0])
    }

    pub fn geometry(&self, cell: usize) -> Geometry {
        let (corner, vertices) = (self.box_of(cell), self.half_steps(cell));
        let width = [0, 1, 2].map(|a| self.axes.get(a).map_or(0.0, |axis| axis.width(corner[a])));
        let edge = |v: usize| [0, 1, 2].map(|a| (vertices[v][a] as f64 - vertices[0][a] as f64) / 2.0 * width[a]);
        Geometry::new(self.dim(), [1, 2, 3].map(edge))
    }

    /// The cell that holds a point, or the nearest one, and the point's barycentric coordinates in it.
    pub fn locate(&self, point: Point) -> (usize, [f64; 4]) {
        let corner = [0, 1, 2].map(|a| self.axes.get(a).map_or(0, |axis| axis.locate(point[a])));
        // Staggered cells reach into the next box.
        let behind = self.stagger().map(|stagger @ Stagger { axis, .. }| {
            let (mut corner, mut point) = (corner, point);
            if corner[axis] == 0 {
                (corner[axis], point[axis]) = (self.axes[axis].cells(), point[axis] + stagger.period());
            }
            corner[axis] -= 1;
            (corner, point)
        });
        let places = [(corner, point)].into_iter().chain(behind).flat_map(|(corner, point)| {
            self.cells_of(corner).map(move |cell| (cell, self.geometry(cell).barycentric(self.origin(cell), point)))
        });
        let depth = |at: &[f64; 4]| at[..=self.dim()].iter().copied().fold(f64::MAX, f64::min);
        places.max_by(|a, b| depth(&a.1).total_cmp(&depth(&b.1))).expect("a box has cells")
    }

    /// The largest diameter of a cell, or a little more.
    pub fn diameter(&self) -> f64 {
        let widths = [0, 1, 2].map(|a| self.axes.get(a).map_or(0.0, |axis| axis.widths().fold(0.0, f64::max)));
        let Split::Staggered(along) = self.split else { return norm(widths) };
        let (a, [b, c]) = (widths[along], transverse_axes(along).map(|a| widths[a]));
        a.max(b.hypot(c)).max(b.max(c).hypot(a / 2.0))
    }

    /// The sides that are not periodic, as indices into `SIDES`.
    pub fn sides(&self) -> impl Iterator<Item = usize> {
        (0..2 * self.dim()).filter(|side| !self.axes[side / 2].periodic)
    }

    /// As in `Mesh`: one for each side that is not periodic.
    pub fn patches(&self) -> Vec<Vec<String>> {
        self.sides().map(|side| vec![Self::SIDES[side].to_owned()]).collect()
    }

    pub fn mesh(&self) -> Mesh {
        let (dim, boxes) = (self.dim(), self.boxes());
        let [px, py, pz] = [0, 1, 2].map(|a| if a < dim { boxes[a] + 1 } else { 1 });
        let number = |[i, j, k]: [usize; 3]| ((j * pz + k) * px + i) as u32;
        let indices = || (0..px * py * pz).map(|n| [n % px, n / (px * pz), n / px % pz]);
        let periodic = [0, 1, 2].map(|a| a < dim && self.axes[a].periodic);
        let image = |index: [usize; 3]| {
            let wraps = [0, 1, 2].map(|a| periodic[a] && index[a] == boxes[a]);
            Image { master: number([0, 1, 2].map(|a| if wraps[a] { 0 } else { index[a] })), shift: wraps.map(i8::from) }
        };
        let period = |a: usize| [0, 1, 2].map(|b| if a == b && periodic[a] { self.axes[a].length() } else { 0.0 });
        let mut mesh = Mesh {
            dim,
            points: indices().map(|index| self.point(index)).collect(),
            images: indices().map(image).collect(),
            periods: [0, 1, 2].map(period),
            cells: Vec::with_capacity(self.cells()),
            patches: self.patches(),

            has_groups: true,
            ..Mesh::default()
        };
        for cell in 0..self.cells() {
            let vertices = self.vertices(cell);
            mesh.cells.push(vertices.map(number));
            for (patch, side) in self.sides().enumerate() {
                let mut off = (0..=dim).filter(|&v| vertices[v][side / 2] != side % 2 * boxes[side / 2]);
                if let (Some(opposite), None) = (off.next(), off.next()) {
                    let (cell, side, patch) = (cell as u32, opposite as u8, patch as u32);
                    mesh.boundary.push(Face { cell, side, patch, inner: false });
                }
            }
        }
        mesh
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use std::f64::consts::SQRT_2;

    use super::*;
    use crate::mesh::geometry::minus;

    #[test]
    fn every_split_is_conforming_and_fills_the_box() {
        for split in [Split::Kuhn, Split::Mirrored, Split::Reflected, Split::Alternating, Split::Staggered(0)] {
            for (dim, nx) in [(2, 1), (2, 3), (3, 1), (3, 2), (3, 3)] {
                let x = Axis::new((0..=nx).map(|i| 2.0 * f64::from(i) / f64::from(nx)).collect(), true);
                let y = Axis::new(vec![0.0, 0.1, 1.0, 1.7, 2.0], false);
                let grid = Grid { axes: [x, y, Axis::new(vec![0.0, 0.5, 1.0], true)][..dim].to_vec(), split };
                let mesh = grid.mesh();
                let volume: f64 = (0..grid.cells()).map(|cell| grid.geometry(cell).volume).sum();
                assert!((volume - 4.0).abs() < 1e-13);
                let faces = mesh.faces();
                let sides: Vec<usize> = faces.chunk_by(|a, b| a.key == b.key).map(<[_]>::len).collect();
                assert!(sides.iter().all(|&n| n <= 2));
                assert_eq!(sides.iter().filter(|&&n| n == 1).count(), mesh.boundary.len());
                for cell in 0..grid.cells() {
                    let centre = grid.geometry(cell).position(grid.origin(cell), [0.25; 4]);
                    assert_eq!(grid.locate(grid.stagger().map_or(centre, |stagger| stagger.wrap(centre))).0, cell);
                }
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]
        #[test]
        fn each_point_of_a_staggered_box_lies_in_one_cell(
            along in 0..3_usize,
            cells in prop::array::uniform3(1..4_u32),
            point in prop::array::uniform3(0.0..1.0),
        ) {
            let axis = |a: usize| {
                let shares = (0..=cells[a]).map(|i| f64::from(i) / f64::from(cells[a]));
                Axis::new(shares.map(|x| if a == along { x } else { x * x }).collect(), a == along)
            };
            let grid = Grid { axes: (0..3).map(axis).collect(), split: Split::Staggered(along) };
            let holds = |cell: usize, copy: Point| {
                Geometry::from_corners(3, &grid.corners(cell)).barycentric(grid.origin(cell), copy).iter().all(|&x| x > 0.0)
            };
            let copies = grid.stagger().unwrap().copies(point);
            let holders: Vec<usize> = (0..grid.cells()).filter(|&cell| copies.iter().any(|&copy| holds(cell, copy))).collect();
            prop_assert_eq!(holders, vec![grid.locate(point).0]);
        }
    }

    #[test]
    fn staggered_cells_are_sommervilles_tetrahedra() {
        let axis = |width: f64| Axis::new((0..=4).map(|i| f64::from(i) * width).collect(), true);
        let grid = Grid { axes: vec![axis(2.0), axis(SQRT_2), axis(SQRT_2)], split: Split::Staggered(0) };
        for corners in (0..grid.cells()).map(|cell| grid.corners(cell)) {
            let edges = (0..4).flat_map(|v| (0..v).map(move |w| norm(minus(corners[v], corners[w]))));
            let mut squares: Vec<f64> = edges.map(|edge| (1e9 * edge * edge).round() / 1e9).collect();
            squares.sort_by(f64::total_cmp);
            assert_eq!(squares, [3.0, 3.0, 3.0, 3.0, 4.0, 4.0]);
        }
    }
}
