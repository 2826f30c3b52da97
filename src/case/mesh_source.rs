//! A case's mesh before it is built: a box, or the contents of a file.

use itertools::Itertools;

use crate::measure::Extent;
use crate::mesh::{
    Axis, CrossSection, Face, Grid, Mesh, Point, Repeat, Split, Stagger, WallDistance, are_orthogonal, dot, norm, unit,
};
use crate::space::Facet;

pub enum MeshSource {
    Box(Grid),
    File(Box<Mesh>),
}

impl MeshSource {
    pub fn dim(&self) -> usize {
        match self {
            Self::Box(grid) => grid.dim(),
            Self::File(mesh) => mesh.dim,
        }
    }

    pub fn cells(&self) -> usize {
        match self {
            Self::Box(grid) => grid.cells(),
            Self::File(mesh) => mesh.cells.len(),
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Self::Box(grid) = self { Some(grid) } else { None }
    }

    pub fn mesh(&self) -> Option<&Mesh> {
        if let Self::File(mesh) = self { Some(mesh) } else { None }
    }

    pub fn volume(&self) -> f64 {
        match self {
            Self::Box(grid) => grid.axes.iter().map(Axis::length).product(),
            Self::File(mesh) => (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum(),
        }
    }

    /// `is_wall` has an entry for each patch.
    pub fn wall_distance(&self, is_wall: &[bool]) -> WallDistance {
        match self {
            Self::Box(grid) => WallDistance::of_box(grid, is_wall),
            Self::File(mesh) => WallDistance::of_mesh(mesh, is_wall),
        }
    }

    /// The translations under which the mesh repeats.
    pub fn periods(&self) -> Vec<Point> {
        let period =
            |(a, axis): (usize, &Axis)| [0, 1, 2].map(|b| if a == b && axis.periodic { axis.length() } else { 0.0 });
        let periods: Vec<Point> = match self {
            Self::Box(grid) => grid.axes.iter().enumerate().map(period).collect(),
            Self::File(mesh) => mesh.periods.into(),
        };
        periods.into_iter().filter(|&period| period != [0.0; 3]).collect()
    }

    /// Whether a uniform force has no part along a period, and so has a potential.
    pub fn blocks(&self, force: Point) -> bool {
        self.periods().into_iter().all(|period| are_orthogonal(period, force))
    }

    /// The least and the greatest coordinate along an axis.
    pub fn range(&self, axis: usize) -> [f64; 2] {
        let ends = |values: &mut dyn Iterator<Item = f64>| values.minmax().into_option().unwrap_or_default().into();
        match self {
            Self::Box(grid) => ends(&mut grid.axes.get(axis).into_iter().flat_map(|axis| &axis.points).copied()),
            Self::File(mesh) => ends(&mut mesh.points.iter().map(|point| point[axis])),
        }
    }

    /// How far it reaches along a direction.
    pub fn extent_along(&self, direction: Point) -> f64 {
        let direction = unit(direction);
        match self {
            Self::Box(grid) => grid.axes.iter().zip(direction).map(|(axis, share)| axis.length() * share.abs()).sum(),
            Self::File(mesh) => {
                let heights = mesh.points.iter().map(|&point| dot(point, direction));
                heights.minmax().into_option().map_or(0.0, |(low, high)| high - low)
            }
        }
    }

    /// Along each axis, for elements of some degree.
    pub fn extents(&self, degree: usize) -> Vec<Extent> {
        let per_box = if self.dim() == 2 { 2.0 } else { 6.0 };
        let side = (per_box * self.volume() / self.cells() as f64).powf((self.dim() as f64).recip());
        let along = |axis: usize| {
            let [low, high] = self.mesh().map_or_else(|| self.range(axis), |mesh| mesh.true_range(axis));
            let (is_periodic, extrusion) =
                (self.repeats_along(axis), self.mesh().and_then(|mesh| mesh.extrusion.as_ref()));
            let high = if is_periodic { low + self.period_along(axis) } else { high };
            let cells = match (self.grid(), extrusion.filter(|extrusion| extrusion.axis == axis)) {
                (Some(grid), _) => grid.axes[axis].cells(),
                (_, Some(extrusion)) => extrusion.layers,
                _ => ((high - low) / side).ceil() as usize,
            };
            Extent { range: [low, high], is_periodic, intervals: degree * cells }
        };
        (0..self.dim()).map(along).collect()
    }

    /// The mesh as its file has it, before any extrusion.
    pub fn file(&self) -> Option<&Mesh> {
        self.mesh().map(|mesh| mesh.extrusion.as_ref().map_or(mesh, |extrusion| &extrusion.section))
    }

    /// As one box, which is periodic where the mesh is.
    pub fn bounding_box(&self) -> Grid {
        let axis = |a: usize| match (self.range(a), self.repeats_along(a)) {
            ([low, _], true) => Axis::new(vec![low, low + self.period_along(a)], true),
            (ends, false) => Axis::new(ends.into(), false),
        };
        Grid { axes: (0..self.dim()).map(axis).collect(), split: Split::Kuhn }
    }

    /// The planes of a box across an axis. A file gets even ones, as far apart as its cells reach along the axis.
    pub fn planes(&self, axis: usize) -> Vec<f64> {
        let Self::File(mesh) = self else {
            return self.grid().map_or(Vec::new(), |grid| grid.axes[axis].points.clone());
        };
        let reach = |cell: usize| {
            let along = mesh.corners(cell).map(|corner| corner[axis]);
            along[..=mesh.dim].iter().minmax().into_option().map_or(0.0, |(low, high)| high - low)
        };
        let [low, high] = self.range(axis);
        let count = ((high - low) / (0..mesh.cells.len()).map(reach).fold(0.0, f64::max)).round().max(1.0);
        (0..=count as usize).map(|plane| low + (high - low) * plane as f64 / count).collect()
    }

    /// The axes along which its cells repeat.
    pub fn repeats(&self) -> Vec<Repeat> {
        match self {
            Self::Box(grid) => grid.repeats(),
            Self::File(mesh) => mesh.repeats(),
        }
    }

    pub fn stagger(&self) -> Option<Stagger> {
        match self {
            Self::Box(grid) => grid.stagger(),
            Self::File(mesh) => mesh.stagger(),
        }
    }

    pub fn corners(&self, cell: usize) -> [Point; 4] {
        match self {
            Self::Box(grid) => grid.corners(cell),
            Self::File(mesh) => mesh.corners(cell),
        }
    }

    /// Whether it is a box that is periodic along x, y and z.
    pub fn is_cube(&self) -> bool {
        self.grid().is_some_and(|grid| grid.dim() == 3 && grid.axes.iter().all(|axis| axis.periodic))
    }

    /// Notes that the model changes along an axis, so that the cells no longer repeat along it.
    pub fn vary_along(&mut self, axis: usize) {
        match self {
            Self::Box(grid) => grid.axes.get_mut(axis).into_iter().for_each(|axis| axis.is_alike = false),
            Self::File(mesh) => {
                mesh.extrusion.iter_mut().for_each(|extrusion| extrusion.is_alike &= extrusion.axis != axis)
            }
        }
    }

    /// The axis of an extrusion.
    pub fn extruded_along(&self) -> Option<usize> {
        Some(self.mesh()?.extrusion.as_ref()?.axis)
    }

    /// Across a periodic axis of a box, or that of an extrusion. `is_wall` has an entry for each patch.
    pub fn section(&self, axis: usize, is_wall: &[bool]) -> CrossSection {
        let of_layer = |layer: &Mesh| CrossSection::new(layer, axis, is_wall);
        match self {
            // Staggered cells lie in no prisms, but those over the same rectangles serve.
            Self::Box(grid) if grid.stagger().is_some() => {
                of_layer(&Grid { split: Split::Alternating, ..grid.unit_cell([axis]) }.mesh())
            }
            Self::Box(grid) => of_layer(&grid.unit_cell([axis]).mesh()),
            Self::File(mesh) => {
                of_layer(&mesh.extrusion.as_ref().expect("a file's section is that of its extrusion").layer)
            }
        }
    }

    /// How far a period reaches along an axis; zero if none does.
    pub fn period_along(&self, axis: usize) -> f64 {
        self.periods().iter().map(|period| period[axis].abs()).fold(0.0, f64::max)
    }

    pub fn repeats_along(&self, axis: usize) -> bool {
        self.periods()
            .iter()
            .any(|period| period[axis].abs() > 1e6 * period[(axis + 1) % 3].hypot(period[(axis + 2) % 3]))
    }

    /// Whether the domain is the same all along an axis, so that the mesh can slide along it.
    pub fn slides_along(&self, axis: usize) -> bool {
        let mut normals =
            self.mesh().into_iter().flat_map(|mesh| mesh.boundary.iter().map(|face| mesh.face_normal(face)));
        self.repeats_along(axis) && normals.all(|normal| normal[axis].abs() <= 1e-9 * norm(normal))
    }

    /// Whether a patch lies inside the mesh.
    pub fn is_inner(&self, patch: usize) -> bool {
        self.mesh().is_some_and(|mesh| mesh.boundary.iter().any(|face| face.inner && face.patch as usize == patch))
    }

    /// Faces that cover a patch. For a box they are not the mesh's own, which may be too many to list.
    pub fn facets(&self, patch: usize) -> Vec<Facet> {
        const CELLS: usize = 8;
        let of_patch = |mesh: &Mesh| {
            let faces = mesh.boundary.iter().filter(|face| face.patch as usize == patch);
            faces.map(|face| Facet { corners: mesh.face_corners(face), normal: mesh.face_normal(face) }).collect()
        };
        let coarse = |axis: &Axis| {
            Axis::new(
                (0..=CELLS).map(|i| axis.points[0] + axis.length() * i as f64 / CELLS as f64).collect(),
                axis.periodic,
            )
        };
        match self {
            Self::Box(grid) => {
                of_patch(&Grid { axes: grid.axes.iter().map(coarse).collect(), split: Split::Kuhn }.mesh())
            }
            Self::File(mesh) => of_patch(mesh),
        }
    }

    /// The mean height of the cells on a patch, above their faces there.
    pub fn depth_at(&self, patch: usize) -> f64 {
        let heights: Vec<f64> = match self {
            Self::Box(grid) => {
                let end = |side: usize| grid.axes[side / 2].width(side % 2 * (grid.axes[side / 2].cells() - 1));
                grid.sides().nth(patch).map(end).into_iter().collect()
            }
            Self::File(mesh) => {
                let volume = |face: &Face| mesh.dim as f64 * mesh.geometry(face.cell as usize).volume;
                let faces = mesh.boundary.iter().filter(|face| face.patch as usize == patch);
                faces.map(|face| volume(face) / norm(mesh.face_normal(face))).collect()
            }
        };
        heights.iter().sum::<f64>() / heights.len() as f64
    }

    /// The largest diameter of a cell.
    pub fn width(&self) -> f64 {
        match self {
            Self::Box(grid) => grid.diameter(),
            Self::File(mesh) => (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).diameter()).fold(0.0, f64::max),
        }
    }

    /// Roughly the smallest height of a cell.
    pub fn thickness(&self) -> f64 {
        match self {
            Self::Box(grid) => grid.axes.iter().flat_map(Axis::widths).fold(f64::MAX, f64::min),
            Self::File(mesh) => {
                (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).thickness()).fold(f64::MAX, f64::min)
            }
        }
    }

    /// The most that a function of a cell's least height and its length reaches, or for a box a bound on that.
    pub fn worst(&self, function: impl Fn([f64; 2]) -> f64) -> f64 {
        match self {
            Self::Box(grid) => {
                function([self.thickness(), grid.axes.iter().flat_map(Axis::widths).fold(0.0, f64::max)])
            }
            Self::File(mesh) => {
                let cells = (0..mesh.cells.len()).map(|cell| mesh.geometry(cell));
                cells.map(|cell| function([cell.least_height(), cell.diameter()])).fold(0.0, f64::max)
            }
        }
    }

    /// That of the cube which holds as many of its smallest cells as a box does.
    pub fn least_side(&self) -> f64 {
        let narrowest = |axis: &Axis| axis.widths().fold(f64::MAX, f64::min);
        match self {
            Self::Box(grid) => grid.axes.iter().map(narrowest).product::<f64>().powf((grid.dim() as f64).recip()),
            Self::File(mesh) => (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).side()).fold(f64::MAX, f64::min),
        }
    }

    /// The names of each patch of the boundary.
    pub fn patches(&self) -> Vec<Vec<String>> {
        match self {
            Self::Box(grid) => grid.patches(),
            Self::File(mesh) => mesh.patches.clone(),
        }
    }
}
