//! `section.vtu`: the averages on a cross-section, for ParaView. Each cubic triangle is nine flat ones.

use std::fmt::Display;
use std::path::Path;

use itertools::Itertools;

use super::atomic;
use crate::error::Result;
use crate::measure::SCALAR_MOMENTS;
use crate::mesh::transverse_axes;
use crate::statistics::{FLAT, Profile, Record, ScalarMeans, SectionMeans, Span, Window, with_profiles};

const VTK_TRIANGLE: u8 = 5;

fn array(kind: &str, name: &str, components: usize, mut values: impl Iterator<Item = impl Display>) -> String {
    let attributes = format!(r#"type="{kind}" Name="{name}" NumberOfComponents="{components}" format="ascii""#);
    format!("<DataArray {attributes}>\n{}\n</DataArray>\n", values.join(" "))
}

/// The array of some components at each node, and that of their standard errors if they have them.
fn with_errors(name: &str, components: &[&Profile]) -> String {
    let interleaved = |name: &str, parts: Vec<&Vec<f64>>| {
        let values = (0..parts[0].len()).flat_map(|node| parts.iter().map(move |part| format!("{:.7e}", part[node])));
        array("Float64", name, parts.len(), values)
    };
    let errors: Option<Vec<_>> = components.iter().map(|profile| profile.errors.as_ref()).collect();
    let errors = errors.map(|errors| interleaved(&format!("{name}_error"), errors));
    interleaved(name, components.iter().map(|profile| &profile.values).collect()) + &errors.unwrap_or_default()
}

/// A wall stress at every node: the mean of the edges that meet there, and zero off the walls.
fn at_nodes(SectionMeans { mesh, .. }: &SectionMeans, stress: &Profile) -> Profile {
    let spread = |values: &Vec<f64>| {
        let mut sums = vec![[0.0; 2]; mesh.nodes.len()];
        for (node, value) in mesh.walls.iter().flat_map(|wall| mesh.wall_nodes(wall)).zip(values) {
            sums[node] = [sums[node][0] + value, sums[node][1] + 1.0];
        }
        sums.into_iter().map(|[sum, count]: [f64; 2]| sum / count.max(1.0)).collect()
    };
    Profile { values: spread(&stress.values), errors: stress.errors.as_ref().map(spread) }
}

fn point_data(section: &SectionMeans, scalar: Option<&[Profile; SCALAR_MOMENTS]>) -> String {
    let [u, v, w, p, uu, vv, ww, uv, uw, vw, pp] = &section.fields;
    let wall_stress = section.wall_stresses.each_ref().map(|stress| at_nodes(section, stress));
    let mut arrays = vec![
        with_errors("velocity", &[u, v, w]),
        with_errors("pressure", &[p]),
        // In VTK's order for a symmetric tensor.
        with_errors("reynolds_stress", &[uu, vv, ww, uv, vw, uw]),
        with_errors("pressure_variance", &[pp]),
        with_errors("wall_stress", &wall_stress.each_ref()),
    ];
    if let Some([mean, variance, flux_u, flux_v, flux_w]) = scalar {
        arrays.extend([
            with_errors("scalar", &[mean]),
            with_errors("scalar_variance", &[variance]),
            with_errors("scalar_flux", &[flux_u, flux_v, flux_w]),
        ]);
    }
    arrays.concat()
}

fn text(section: &SectionMeans, scalar: Option<&[Profile; SCALAR_MOMENTS]>) -> String {
    let mesh = section.mesh;
    let (nodes, cells) = (mesh.nodes.len(), FLAT.len() * mesh.triangles.len());
    let point = |node: &[f64; 2]| {
        [0, 1, 2].map(|a| transverse_axes(mesh.axis).iter().position(|&b| a == b).map_or(0.0, |i| node[i]))
    };
    let points = array("Float64", "Points", 3, mesh.nodes.iter().flat_map(point));
    let corners = mesh.triangles.iter().flat_map(|triangle| FLAT.as_flattened().iter().map(|&node| triangle[node]));
    let topology = array("Int64", "connectivity", 1, corners)
        + &array("Int64", "offsets", 1, (1..=cells).map(|cell| 3 * cell))
        + &array("UInt8", "types", 1, std::iter::repeat_n(VTK_TRIANGLE, cells));

    let fields = point_data(section, scalar);
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\">\n<UnstructuredGrid>\n\
         <Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n<Points>\n{points}</Points>\n\
         <Cells>\n{topology}</Cells>\n<PointData Vectors=\"velocity\">\n{fields}</PointData>\n\
         </Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    )
}

/// Writes nothing unless the record has samples of a section.
pub fn write(path: &Path, record: &Record) -> Result<()> {
    if record.averages.section.nodes.is_empty() {
        return Ok(());
    }
    let record = with_profiles(record);
    let window = Window::new(&record, Span::default()).ok();
    let Some(section) = window.as_ref().and_then(SectionMeans::new) else { return Ok(()) };
    let scalar = window.as_ref().and_then(ScalarMeans::new).and_then(|scalar| scalar.section);
    atomic::replace(path, |path| Ok(std::fs::write(path, text(&section, scalar.as_ref()))?))
}
