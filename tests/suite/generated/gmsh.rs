//! Writes a box that is split around its diagonals as a Gmsh file.

use itertools::Itertools;

/// One axis of the file.
pub struct Line {
    pub length: f64,
    pub cells: usize,
    pub is_periodic: bool,
    /// Which axis of the case it is, for the names of its sides.
    pub name: char,
}

/// What a file has beside the plain box.
pub struct Extras<'a> {
    /// Whether it says which sides are periodic.
    pub has_links: bool,
    /// Where each point of the box goes, in a file of second order.
    pub bend: Option<&'a dyn Fn([f64; 3]) -> [f64; 3]>,
}

/// Those of a tetrahedron in Gmsh's order, which begins with those of the lesser simplices.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];

/// The simplices of each box of some axes, from a corner on.
fn simplices(lines: &[Line], axes: &[usize], corner: [usize; 3]) -> Vec<Vec<[usize; 3]>> {
    let boxes = axes.iter().map(|&axis| 0..lines[axis].cells).multi_cartesian_product();
    let simplex = |(steps, order): (Vec<usize>, Vec<&usize>)| {
        let mut vertex = corner;
        axes.iter().zip(steps).for_each(|(&axis, step)| vertex[axis] = step);
        let mut vertices = vec![vertex];
        for &axis in order {
            vertex[axis] += 1;
            vertices.push(vertex);
        }
        vertices
    };
    boxes.cartesian_product(axes.iter().permutations(axes.len()).collect_vec()).map(simplex).collect()
}

pub fn text(lines: &[Line], Extras { has_links, bend }: Extras) -> String {
    let order = 1 + usize::from(bend.is_some());
    let (dim, counts) = (lines.len(), [0, 1, 2].map(|a| lines.get(a).map_or(1, |line| order * line.cells + 1)));
    let number = |[i, j, k]: [usize; 3]| 1 + i + counts[0] * (j + counts[1] * k);
    let vertices = || itertools::iproduct!(0..counts[2], 0..counts[1], 0..counts[0]).map(|(k, j, i)| [i, j, k]);
    let position = |vertex: [usize; 3]| {
        let along = |a: usize| lines.get(a).map_or(0.0, |line| line.length * vertex[a] as f64 / (counts[a] - 1) as f64);
        bend.map_or([0, 1, 2].map(along), |bend| bend([0, 1, 2].map(along))).iter().join(" ")
    };
    let section = |name: &str, rows: Vec<String>| format!("${name}\n{}\n{}\n$End{name}\n", rows.len(), rows.join("\n"));

    // Each side is a group of its own, and the cells are the last.
    let name =
        |side: usize| format!("{} {} \"{}{}\"", dim - 1, side + 1, lines[side / 2].name, ["min", "max"][side % 2]);
    let faces = (0..2 * dim).flat_map(|side| {
        let corner = [0, 1, 2].map(|a| if a == side / 2 { side % 2 * lines[a].cells } else { 0 });
        simplices(lines, &(0..dim).filter(|&a| a != side / 2).collect_vec(), corner)
            .into_iter()
            .map(move |face| (side, face))
    });
    let cells = simplices(lines, &(0..dim).collect_vec(), [0; 3]).into_iter().map(|cell| (6, cell));
    let element = |(index, (group, vertices)): (usize, (usize, Vec<[usize; 3]>))| {
        let (kind, tag) = ([[1, 2, 4], [8, 9, 11]][order - 1][vertices.len() - 2], group + 1);
        let edges = EDGES.iter().take((order - 1) * vertices.len() * (vertices.len() - 1) / 2);
        let middles = edges.map(|&[v, w]| [0, 1, 2].map(|a| vertices[v][a] + vertices[w][a]));
        let nodes = vertices.iter().map(|vertex| vertex.map(|step| order * step)).chain(middles);
        format!("{} {kind} 2 {tag} {tag} {}", index + 1, nodes.map(number).join(" "))
    };
    let link = |axis: usize| {
        let master = |vertex: [usize; 3]| number([0, 1, 2].map(|a| if a == axis { 0 } else { vertex[a] }));
        let pairs = vertices().filter(|vertex| vertex[axis] + 1 == counts[axis]);
        let pairs = pairs.map(|vertex| format!("{} {}", number(vertex), master(vertex))).collect_vec();
        format!("{} {} {}\n{}\n{}", dim - 1, 2 * axis + 2, 2 * axis + 1, pairs.len(), pairs.join("\n"))
    };
    let links = (0..dim).filter(|&axis| has_links && lines[axis].is_periodic).map(link).collect_vec();
    [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".to_owned(),
        section("PhysicalNames", (0..2 * dim).map(name).collect()),
        section("Nodes", vertices().map(|vertex| format!("{} {}", number(vertex), position(vertex))).collect()),
        section("Elements", faces.chain(cells).enumerate().map(element).collect()),
        if links.is_empty() { String::new() } else { section("Periodic", links) },
    ]
    .concat()
}
