//! Reads Gmsh's MSH files, versions 2.2 and 4.1, in ASCII or binary.
//!
//! `blocks` parses a file into `Contents`; `cells`, `periodic` and `boundary` turn those into a `Mesh`.

mod blocks;
mod boundary;
mod cells;
mod contents;
mod cursor;
mod named_sides;
mod periodic;
mod periods;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use std::path::Path;

use super::simplices::Mesh;
use crate::error::Result;
use crate::text;
use contents::Contents;

pub use named_sides::join_sides;

const MAX_BYTES: u64 = 4 << 30;

/// The mesh in a file. Whatever is not taken as the file has it gets a line in `warnings`.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Mesh> {
    parse(&text::read_bytes(path, MAX_BYTES)?, &path.display().to_string(), warnings)
}

/// The mesh in the bytes of a file that messages call `name`.
pub fn parse(bytes: &[u8], name: &str, warnings: &mut Vec<String>) -> Result<Mesh> {
    let plain = || bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t'));
    let contents = if blocks::is_binary(bytes) || plain() {
        blocks::parse(bytes, name)?
    } else {
        blocks::parse(text::decode(bytes).map_err(|error| error.at(name))?.as_bytes(), name)?
    };
    let mut notes = Vec::new();
    let mesh = assemble(&contents, &mut notes).map_err(|error| error.at(name))?;
    warnings.extend(notes.iter().map(|note| format!("{name}: {note}")));
    Ok(mesh)
}

fn assemble(contents: &Contents, warnings: &mut Vec<String>) -> Result<Mesh> {
    let (mut mesh, tags) = cells::collect(contents)?;
    let faces = boundary::faces(contents, &mesh, &tags)?;
    warnings.extend(periodic::join(contents, &tags, &faces.surface, &mut mesh)?);
    boundary::assign(contents, &tags, &faces, &mut mesh)?;
    warnings.extend(mesh.absent.iter().find(|group| group.is_lost).map(|group| group.cause.to_owned()));
    Ok(mesh)
}
