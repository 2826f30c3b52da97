//! Macro meshes: boxes, Gmsh files, extrusions, periodic sides, and their partition by METIS.

mod broadcast;
mod connectivity;
mod cross_section;
mod curvature;
mod domain;
mod extrusion;
mod geometry;
pub mod gmsh;
mod grid;
mod locator;
mod partition;
mod simplices;
mod staggered;
mod unit_cell;
mod wall_distance;

pub use connectivity::Sectors;
pub use cross_section::{CrossSection, transverse_axes};
pub use curvature::Gap;
pub use domain::{Domain, ScaleField};
pub use geometry::{Geometry, Scales, are_orthogonal, axis_of, cross, dot, moved, norm, show, unit};
pub use grid::{Axis, Grid, Repeat, Split};
pub use locator::{Locator, is_inside};
pub use partition::{nested_dissection, order_in_space, partition};
pub use simplices::{AbsentGroup, Curvature, Face, Image, Key, MAX_CELLS, Mesh, Point, centroid};
pub use staggered::Stagger;
pub use unit_cell::Tiling;
pub use wall_distance::WallDistance;
