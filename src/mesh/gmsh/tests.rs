use std::collections::BTreeMap;
use std::path::PathBuf;

use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::periods::shifted;
use super::*;
use crate::error::ErrorKind;
use crate::mesh::geometry::norm;
use crate::mesh::simplices::Image;

const ENCODINGS: [&str; 4] = ["22", "22-binary", "41", "41-binary"];
const SQUARE: [&str; 4] = ["0 0 0", "1 0 0", "1 1 0", "0 1 0"];
const HALVES: [&str; 2] = ["2 0 1 2 3", "2 0 1 3 4"];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/data/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// An ASCII file of version 2.2 whose nodes and elements are numbered from one.
fn file(nodes: &[&str], elements: &[&str], links: &[&str]) -> Vec<u8> {
    let numbered = |rows: &[&str]| -> String { (1..).zip(rows).map(|(n, row)| format!("{n} {row}\n")).collect() };
    let nodes = format!("$Nodes\n{}\n{}$EndNodes\n", nodes.len(), numbered(nodes));
    let elements = format!("$Elements\n{}\n{}$EndElements\n", elements.len(), numbered(elements));
    let links = format!("$Periodic\n{}\n{}\n$EndPeriodic\n", links.len(), links.join("\n"));
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{elements}{links}").into_bytes()
}

fn edited(bytes: Vec<u8>, from: &str, to: &str) -> Vec<u8> {
    let text = String::from_utf8(bytes).unwrap();
    assert!(text.contains(from));
    text.replacen(from, to, 1).into_bytes()
}

/// Checks what `Mesh` promises.
fn check(mesh: &Mesh) {
    assert_eq!(mesh.images.len(), mesh.points.len());
    for (point, image) in mesh.points.iter().zip(&mesh.images) {
        assert!(image.shift.iter().all(|&s| s >= 0));
        assert_eq!(mesh.images[image.master as usize], Image { master: image.master, shift: [0; 3] });
        assert_eq!(*point, shifted(mesh.points[image.master as usize], image.shift, &mesh.periods));
    }
    let faces = mesh.faces();
    let sharing = || faces.chunk_by(|a, b| a.key == b.key);
    assert!(sharing().all(|faces| faces.len() <= 2));
    let alone: Vec<_> = sharing()
        .filter(|faces| faces.len() == 1)
        .map(|faces| (faces[0].cell, faces[0].side))
        .sorted_unstable()
        .collect();
    assert_eq!(
        alone,
        mesh.boundary.iter().filter(|face| !face.inner).map(|face| (face.cell, face.side)).collect::<Vec<_>>()
    );
}

fn load(bytes: &[u8]) -> Mesh {
    let mut warnings = Vec::new();
    let mesh = parse(bytes, "a.msh", &mut warnings).unwrap();
    assert_eq!(warnings, [""; 0]);
    check(&mesh);
    mesh
}

#[track_caller]
fn assert_refused(bytes: &[u8], start: &str) {
    let error = parse(bytes, "a.msh", &mut Vec::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().starts_with(start) && error.to_string().contains("; "), "{error}");
}

/// Checks the volume, and the area of each patch, given by its names with commas between them.
#[track_caller]
fn assert_measures(mesh: &Mesh, volume: f64, patches: &[(&str, f64)], tolerance: f64) {
    let close = |found: f64, expected: f64| (found / expected - 1.0).abs() < tolerance;
    let total: f64 = (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum();
    let mut areas: BTreeMap<String, f64> = BTreeMap::new();
    for face in &mesh.boundary {
        *areas.entry(mesh.patches[face.patch as usize].join(",")).or_default() += norm(mesh.face_normal(face));
    }
    assert!(close(total, volume), "volume {total}");
    assert_eq!(mesh.patches.len(), patches.len(), "{areas:?}");
    assert!(patches.iter().all(|&(name, area)| areas.get(name).is_some_and(|&found| close(found, area))), "{areas:?}");
}

#[test]
fn a_periodic_channel_is_the_same_in_every_encoding() {
    for encoding in ENCODINGS.into_iter().chain(["partitioned"]) {
        let mesh = load(&fixture(&format!("slab-{encoding}")));
        assert_measures(&mesh, 3.0, &[("bottom wall,1", 3.0), ("top,2,7", 3.0)], 1e-12);
        assert_eq!(mesh.periods, [[2.0, 0.0, 0.0], [0.0; 3], [0.0, 0.0, 1.5]]);
    }
}

#[test]
fn triangles_are_two_dimensional_and_keep_both_sides_of_an_inner_group_and_only_used_nodes() {
    for encoding in ENCODINGS {
        let mesh = load(&fixture(&format!("plate-{encoding}")));
        assert_measures(&mesh, 2.0, &[("entrée,1", 1.0), ("2", 2.0), ("", 3.0), ("middle,3", 2.0)], 1e-12);
        assert_eq!(mesh.dim, 2);
        assert!(mesh.points.iter().all(|point| point[0] <= 2.0 && point[2] == 0.0));
    }
}

#[test]
fn second_order_cells_are_read_by_their_corners() {
    let mut warnings = Vec::new();
    let mesh = parse(&fixture("plate-quadratic"), "a.msh", &mut warnings).unwrap();
    assert_eq!(mesh.points.len(), load(&fixture("plate-41")).points.len());
    assert_measures(&mesh, 2.0, &[("entrée,1", 1.0), ("2", 2.0), ("", 3.0), ("middle,3", 2.0)], 1e-12);
    assert!(warnings.is_empty() && mesh.curvature.bows.is_empty());
}

#[test]
fn text_may_come_as_editors_save_it() {
    let clean = fixture("plate-41");
    let windows = String::from_utf8(clean.clone()).unwrap().replace('\n', "\r\n");
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = windows.chars().map(|c| c as u8).collect();
    for bytes in [[b"\xef\xbb\xbf", windows.as_bytes()].concat(), [b"\xff\xfe", &wide[..]].concat(), wide, latin] {
        assert_eq!(format!("{:?}", load(&bytes)), format!("{:?}", load(&clean)));
    }
}

#[test]
fn binary_files_may_be_big_endian() {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let node = |number, point: [f64; 3]| [ints(&[number]), point.map(f64::to_be_bytes).concat()].concat();
    let parts = [
        b"$MeshFormat\n2.2 1 8\n\0\0\0\x01\n$EndMeshFormat\n$Nodes\n3\n".to_vec(),
        [node(1, [0.0; 3]), node(20, [3.0, 0.0, 0.0]), node(300, [0.0, 4.0, 0.0])].concat(),
        b"\n$EndNodes\n$Elements\n1\n".to_vec(),
        ints(&[2, 1, 0, 1, 1, 20, 300]),
        b"\n$EndElements\n".to_vec(),
    ];
    assert_measures(&load(&parts.concat()), 6.0, &[("", 12.0)], 1e-12);
}

#[test]
fn fully_periodic_meshes_have_no_boundary() {
    assert_measures(&load(&fixture("cube")), 1.0, &[], 1e-12);
    assert_measures(&load(&fixture("hexagon")), 1.5 * 3f64.sqrt(), &[], 1e-12);
}

#[test]
fn pairs_that_the_file_leaves_out_are_found_by_position() {
    let mesh = load(&file(&SQUARE, &HALVES, &["1 2 4\n1\n2 1", "1 1 3\nAffine 1 0 0 0 0 1 0 -1 0 0 1 0 0 0 0 1\n0"]));
    assert_measures(&mesh, 1.0, &[], 1e-12);
    assert!(mesh.images.iter().all(|image| image.master == 0));
    assert_eq!(mesh.images[2].shift, [1, 1, 0]);
}

#[test]
fn walls_that_only_happen_to_match_stay_walls() {
    let nodes = [&SQUARE[..], &["1 2 0", "0 2 0"]].concat();
    let elements = [&HALVES[..], &["2 0 4 3 5", "2 0 4 5 6", "1 2 9 5 3 5", "1 2 9 6 4 6"]].concat();
    assert_measures(&load(&file(&nodes, &elements, &["1 2 4\n1\n2 1"])), 2.0, &[("9", 2.0), ("", 2.0)], 1e-12);
}

#[test]
fn links_between_points_alone_are_reported() {
    let mut warnings = Vec::new();
    let mesh = parse(&file(&SQUARE, &HALVES, &["0 2 1\n1\n2 1"]), "a.msh", &mut warnings).unwrap();
    assert_eq!(mesh.boundary.len(), 4);
    assert!(warnings[0].starts_with("a.msh: periodic points 2 and 1 join no sides"));
}

#[test]
fn unmatched_periodic_sides_are_named() {
    let start = "a.msh: periodic curves 2 and 4";
    let skewed = ["0 0 0", "1 0 0", "1 1.1 0", "0 1 0"];
    assert_refused(&file(&skewed, &HALVES, &["1 2 4\n2\n2 1\n3 4"]), &format!("{start} do not match: node 3 is not"));
    assert_refused(&file(&skewed, &HALVES, &["1 2 4\n1\n2 1"]), &format!("{start} do not match: the boundary has no"));
    let nodes = [&SQUARE[..], &["1 0.5 0"]].concat();
    let elements = ["2 0 1 2 5", "2 0 1 5 3", "2 0 1 3 4", "1 2 0 4 4 1"];
    let lonely = format!("{start} do not match: the face of element 3 at (0, 0.5)");
    assert_refused(&file(&nodes, &elements, &["1 2 4\n2\n2 1\n3 4"]), &lonely);
    let turned = "1 2 4\nAffine 0 -1 0 0 1 0 0 0 0 0 1 0 0 0 0 1\n0";
    assert_refused(&file(&SQUARE, &HALVES, &[turned]), &format!("{start} are related by a rotation"));
}

#[test]
fn bad_cells_are_named() {
    let refused = |node, elements: &[&str], start| {
        assert_refused(&file(&[&SQUARE[..], &[node]].concat(), &[&HALVES[..], elements].concat(), &[]), start);
    };
    refused("2 0 0", &["2 0 1 2 5"], "a.msh: element 3, at (0, 0), is flat");
    refused("2 0 0", &["4 0 1 2 3 5"], "a.msh: element 3, at (0, 0, 0), is flat");
    refused("2 0 0", &["2 0 1 3 5"], "a.msh: elements 1, 2 and 3 share one face");
    refused("2 1 0", &["2 0 1 2 5"], "a.msh: elements 1 and 3 lie on the same side");
    refused("2 0 1", &["2 0 2 3 5"], "a.msh: there are no tetrahedra, and element 3 leaves the plane");
    refused("2 0 0", &["3 0 1 2 3 4"], "a.msh:16: element 3 is a quadrangle");
    refused("2 0 0", &["3 0 1 2 3 4", "5 0 1 2 3 4 1 2 3 4"], "a.msh:17: element 4 is a hexahedron");
    refused("2 0 0", &["99 0 1"], "a.msh:16: element type 99");
    refused("2 0 0", &["2 0 1 2 6"], "a.msh:16: element 3 uses node 6");
    refused("nan 0 0", &[], "a.msh:10: node 5 has a coordinate that is not finite");
    refused("0,5 0 0", &[], "a.msh:10: expected a coordinate, found `0,5`");
    assert_refused(&file(&SQUARE, &["1 0 1 2"], &[]), "a.msh: there are no triangles or tetrahedra");
}

#[test]
fn bad_headers_and_counts_are_named() {
    let square = || file(&SQUARE, &HALVES, &[]);
    assert_refused(
        &edited(square(), "$Nodes\n4", "$Nodes\n99999999999"),
        "a.msh:5: the number of nodes is 99999999999",
    );
    assert_refused(&edited(square(), "2.2 0 8", "4 0 8"), "a.msh:2: MSH version 4 is not supported");
    assert_refused(&edited(square(), "2 1 0 0", "1 1 0 0"), "a.msh:7: node 1 is defined twice");
    assert_refused(b"Point(1) = {0, 0, 0};", "a.msh: not a Gmsh mesh");
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for encoding in ENCODINGS {
        let bytes = fixture(&format!("plate-{encoding}"));
        (0..bytes.len() - 1).for_each(|length| assert_refused(&bytes[..length], "a.msh"));
    }
}

#[test]
fn the_meshes_of_the_cases_have_their_domains_and_groups() {
    let shipped = |name: &str| {
        let path = format!("{}/cases/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"));
        read(Path::new(&path), &mut Vec::new()).unwrap()
    };
    let pi = std::f64::consts::PI;
    let channel = [("inlet,1", 0.41), ("outlet,2", 0.41), ("walls,3", 4.4), ("cylinder,4", 0.1 * pi)];
    for (name, tolerance) in [("cylinder-coarse", 1e-2), ("cylinder-medium", 3e-3)] {
        assert_measures(&shipped(name), 2.2 * 0.41 - 0.0025 * pi, &channel, tolerance);
    }
    assert_measures(&shipped("step"), 399.0, &[("inlet,1", 10.0), ("outlet,2", 10.0), ("walls,3", 82.0)], 1e-12);
    for (name, tolerance) in [("disc-1", 3e-2), ("disc-2", 8e-3), ("disc-3", 2e-3)] {
        assert_measures(&shipped(name), pi, &[("rim,1", 2.0 * pi)], tolerance);
    }
}

#[test]
fn meshes_of_other_projects_load() {
    let Some(data) = std::env::var_os("NSCHANNEL_TEST_DATA").map(PathBuf::from) else {
        println!("skipped: NSCHANNEL_TEST_DATA is not set");
        return;
    };
    let expect = |name: &str, cells: usize, volume: f64, patches: &[(&str, f64)], tolerance: f64| {
        let mut warnings = Vec::new();
        let mesh = read(&data.join(format!("meshes/{name}.msh")), &mut warnings).unwrap();
        check(&mesh);
        assert_eq!((mesh.cells.len(), warnings.len()), (cells, 0), "{name}");
        assert_measures(&mesh, volume, patches, tolerance);
    };
    let pi = std::f64::consts::PI;
    let channel = [("bottom,6", 2.2), ("right,7", 0.41), ("top,8", 2.2), ("left,9", 0.41), ("cylinder,10", 0.1 * pi)];
    expect("cylinder_navier_stokes_tri", 1309, 2.2 * 0.41 - 0.0025 * pi, &channel, 1e-2);
    expect("gmsh-3d-ascii-64", 364, 1.0, &[("boundary,1", 4.0)], 1e-9);
    expect("gmsh-3d-binary-64", 364, 1.0, &[("boundary,1", 4.0)], 1e-9);
    let sides = [("bottom,5", 1.0), ("rightside,6", 1.0), ("top,7", 1.0), ("leftside,8", 1.0)];
    expect("square_bin_physnames", 242, 1.0, &sides, 1e-9);
    expect("mesh-3d-box-innersphere_bin", 577, 1.0, &[], 1e-9);
    expect("square_periodic", 180, 100.0, &[], 1e-9);
    expect("periodic", 656, 1.0, &[("R,6", 1.0), ("L,8", 1.0)], 1e-9);
    expect("box", 1105, 1.0, &[("front,1", 1.0), ("back,2", 1.0), ("top,3", 1.0), ("", 3.0)], 1e-9);
    expect("quadratic_tri", 119, pi / 4.0, &[("", pi)], 2e-2);
    expect("quadratic_sphere_tet", 722, pi / 6.0, &[("", pi)], 5e-2);
    for (name, volume) in [("quadratic_tri", pi / 4.0), ("quadratic_sphere_tet", pi / 6.0)] {
        let mut mesh = read(&data.join(format!("meshes/{name}.msh")), &mut Vec::new()).unwrap();
        assert!(mesh.follow_walls().unwrap());
        let found: f64 = (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).volume).sum();
        let area: f64 = mesh.boundary.iter().map(|face| crate::mesh::norm(mesh.face_normal(face))).sum();
        assert!(
            (found / volume - 1.0).abs() < 1e-3 && (area * mesh.stretch(&[true]) / pi - 1.0).abs() < 1e-3,
            "{name}"
        );
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    #[test]
    fn a_damaged_file_gives_a_sound_mesh_or_an_input_error(
        name in select(&["slab-22", "slab-22-binary", "slab-41", "slab-41-binary", "slab-partitioned", "hexagon"][..]),
        edits in prop::collection::vec((any::<Index>(), 0..3usize, prop_oneof![
            prop::collection::vec(any::<u8>(), 0..3),
            prop::collection::vec(b'0'..=b'9', 1..2),
            select(&["-", " ", "\n", "$", "e308", "e-320", "nan", "2147483648", "18446744073709551615"][..])
                .prop_map(|word| word.as_bytes().to_vec()),
        ]), 1..3),
    ) {
        let mut bytes = fixture(name);
        for (place, removed, inserted) in edits {
            let start = place.index(bytes.len() - removed);
            bytes.splice(start..start + removed, inserted);
        }
        match parse(&bytes, "a.msh", &mut Vec::new()) {
            Ok(mesh) => check(&mesh),
            Err(error) => prop_assert!(error.kind() == ErrorKind::Input && error.to_string().starts_with("a.msh")),
        }
    }
}
