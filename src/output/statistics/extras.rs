//! The raw sums that only some flows have, each in a group of `/batches` with a checksum of its own.

use bytemuck::cast_slice;
use hdf5::Group;
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};
use crate::measure::{Batch, SECTION_NAMES, SectionMesh};
use crate::output::h5;
use crate::statistics::Averages;

/// A list in each batch that needs no mesh or wavenumbers of its own.
struct Plain {
    name: &'static str,
    description: &'static str,
    of: fn(&Batch) -> &[f64],
    set: fn(&mut Batch, Vec<f64>),
}

const PLAIN: [Plain; 11] = [
    Plain {
        name: "model",
        description: "For each layer, the moments with its four Bernstein cubics of the model's force and then of its work",
        of: |batch| &batch.model,
        set: |batch, sums| batch.model = sums,
    },
    Plain {
        name: "scalar",
        description: "For each height, the plane averages of the scalar less `scalar_datum`, s, and of s s, u s, v s and ds/dy",
        of: |batch| &batch.scalar,
        set: |batch, sums| batch.scalar = sums,
    },
    Plain {
        name: "section_scalar",
        description: "For each node of the section, the line averages of that s, s s, u s, v s and w s",
        of: |batch| &batch.section_scalar,
        set: |batch, sums| batch.section_scalar = sums,
    },
    Plain {
        name: "balance",
        description: "What the domain stores, is supplied with and loses by convection, each as three components of \
                      momentum and the scalar; then the least terms that count, for the two",
        of: |batch| &batch.balance,
        set: |batch, sums| batch.balance = sums,
    },
    Plain {
        name: "boundaries",
        description: "For each boundary, the force on it, the scalar's flow into the fluid, and its area",
        of: |batch| &batch.boundaries,
        set: |batch, sums| batch.boundaries = sums,
    },
    Plain {
        name: "ends",
        description: "As `boundaries`, for the lowest and the highest plane",
        of: |batch| &batch.ends,
        set: |batch, sums| batch.ends = sums,
    },
    Plain {
        name: "section_walls",
        description: "For each edge of a wall and each of its four nodes, the shear stress and the scalar's flux",
        of: |batch| &batch.section_walls,
        set: |batch, sums| batch.section_walls = sums,
    },
    Plain {
        name: "stations",
        description: "For each station along a developing flow, weighted integrals of u, u x and u s, and for each of \
                      four walls those of 1, x, s and the flux",
        of: |batch| &batch.stations,
        set: |batch, sums| batch.stations = sums,
    },
    Plain {
        name: "wall_lines",
        description: "For each station along a wall, the numbers of its line, its boundary and the way that it faces, \
                      and weighted integrals of 1, x, the friction and the pressure",
        of: |batch| &batch.wall_lines,
        set: |batch, sums| batch.wall_lines = sums,
    },
    Plain {
        name: "layer",
        description: "Between a hot and a cold wall: the mean flux into the fluid at each, the mean s at each, and the \
                      volume averages of s times the velocity across, of grad u : grad u and of grad s . grad s",
        of: |batch| &batch.layer,
        set: |batch, sums| batch.layer = sums,
    },
    Plain {
        name: "spanwise_flux",
        description: "For each height, the plane average of w s",
        of: |batch| &batch.spanwise_flux,
        set: |batch, sums| batch.spanwise_flux = sums,
    },
];

fn checksum(parts: &[&[u8]]) -> u64 {
    let mut hash = Xxh3::new();
    parts.iter().for_each(|part| hash.update(part));
    hash.digest()
}

fn section_checksum(SectionMesh { axis, nodes, triangles, walls }: &SectionMesh, sums: &[f64]) -> u64 {
    checksum(&[&axis.to_le_bytes(), cast_slice(nodes), cast_slice(triangles), cast_slice(walls), cast_slice(sums)])
}

/// A datum is covered too, so that a program that knows of none refuses the sums.
fn plain_checksum(sums: &[f64], datum: f64) -> u64 {
    checksum(&[cast_slice(sums), cast_slice(&[datum][..usize::from(datum != 0.0)])])
}

fn shells_checksum(wavenumbers: &[f64], sums: &[f64]) -> u64 {
    checksum(&[wavenumbers, sums].map(bytemuck::cast_slice))
}

/// Where the nodes lie, and the triangles and the walls that they make.
pub fn write_mesh(group: &Group, SectionMesh { axis, nodes, triangles, walls }: &SectionMesh) -> Result<()> {
    h5::write_scalar(group, "axis", *axis)?;
    h5::write_rows(group, "nodes", "Coordinates along the two axes across `axis`", nodes)?;
    let description = "Nodes of each cubic triangle: its vertices, two on each edge in turn, and its centre";
    h5::write_rows(group, "triangles", description, triangles)?;
    h5::write_rows(group, "walls", "Edges of walls, as a triangle and its vertex opposite", walls)
}

pub fn write(parent: &Group, Averages { section, shells, batches, scalar_datum, .. }: &Averages) -> Result<()> {
    let stack = |part: fn(&Batch) -> &[f64]| batches.iter().flat_map(part).copied().collect::<Vec<f64>>();
    if !section.nodes.is_empty() {
        let (group, sums) = (parent.create_group("section")?, stack(|batch| &batch.section));
        write_mesh(&group, section)?;
        h5::write_text(&group, "moment_names", &SECTION_NAMES.join(" "))?;
        let description = "Raw line averages summed over the samples, [batch, node, moment_names]";
        let shape = [batches.len(), section.nodes.len(), SECTION_NAMES.len()];
        h5::write_array(&group, "moments", description, &shape, &sums)?;
        h5::write_scalar(&group, "checksum", section_checksum(section, &sums))?;
    }

    h5::write_scalar(parent, "scalar_datum", *scalar_datum)?;
    let is_sampled = |plain: &&Plain| batches.iter().any(|batch| !(plain.of)(batch).is_empty());
    for Plain { name, description, of, .. } in PLAIN.iter().filter(is_sampled) {
        let (group, sums) = (parent.create_group(name)?, stack(*of));
        let description = format!("{description}; summed over the samples of each batch");
        h5::write_array(&group, "sums", &description, &[batches.len(), sums.len() / batches.len()], &sums)?;
        h5::write_scalar(&group, "checksum", plain_checksum(&sums, *scalar_datum))?;
    }

    if !shells.is_empty() {
        let (group, sums) = (parent.create_group("shells")?, stack(|batch| &batch.shells));
        h5::write_vector(&group, "wavenumber", "At the middle of each shell", shells)?;
        let description = "Kinetic energy summed over the samples, [batch, shell]";
        h5::write_array(&group, "energy", description, &[batches.len(), shells.len()], &sums)?;
        h5::write_scalar(&group, "checksum", shells_checksum(shells, &sums))?;
    }
    Ok(())
}

/// Gives each batch its equal part of `sums`.
fn unstack(batches: &mut [Batch], sums: &[f64], set: fn(&mut Batch, Vec<f64>)) {
    let size = (sums.len() / batches.len().max(1)).max(1);
    batches.iter_mut().zip(sums.chunks(size)).for_each(|(batch, sums)| set(batch, sums.to_vec()));
}

/// Adds the sums that `write` wrote to the averages that have been read from `parent`.
pub fn read(parent: &Group, mut averages: Averages) -> Result<Averages> {
    let Averages { section, shells, batches, scalar_datum, .. } = &mut averages;
    *scalar_datum = h5::read_scalar(parent, "scalar_datum").unwrap_or(0.0);
    let verify = |group: &Group, found: u64| match h5::read_scalar::<u64>(group, "checksum")? == found {
        true => Ok(()),
        false => Err(Error::input(format!("`{}` does not match its checksum", group.name()))),
    };
    if parent.link_exists("section") {
        let group = parent.group("section")?;
        *section = SectionMesh {
            axis: h5::read_scalar(&group, "axis")?,
            nodes: h5::read_array(&group, "nodes")?.as_chunks().0.to_vec(),
            triangles: h5::read_array(&group, "triangles")?.as_chunks().0.to_vec(),
            walls: h5::read_array(&group, "walls")?.as_chunks().0.to_vec(),
        };
        let sums = h5::read_exactly(&group, "moments", section.nodes.len() * SECTION_NAMES.len() * batches.len())?;
        verify(&group, section_checksum(section, &sums))?;
        unstack(batches, &sums, |batch, sums| batch.section = sums);
    }

    for Plain { name, set, .. } in PLAIN.iter().filter(|plain| parent.link_exists(plain.name)) {
        let group = parent.group(name)?;
        let sums: Vec<f64> = h5::read_array(&group, "sums")?;
        verify(&group, plain_checksum(&sums, *scalar_datum))?;
        unstack(batches, &sums, *set);
    }

    if parent.link_exists("shells") {
        let group = parent.group("shells")?;
        *shells = h5::read_array(&group, "wavenumber")?;
        let sums = h5::read_exactly(&group, "energy", shells.len() * batches.len())?;
        verify(&group, shells_checksum(shells, &sums))?;
        unstack(batches, &sums, |batch, sums| batch.shells = sums);
    }
    Ok(averages)
}
