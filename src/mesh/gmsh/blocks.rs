//! The `$` blocks of an MSH file, and the readers of those that all versions share.

use super::contents::Contents;
use super::cursor::{BinaryFormat, Cursor};
use super::{version2, version4};
use crate::error::{Error, Result};
use crate::text;

#[derive(Clone, Copy)]
enum Version {
    Two,
    Four,
}

/// Whether the header declares binary data, which must not be decoded as text.
pub fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(bytes, "");
    cursor.skip_past("$MeshFormat") && !cursor.word().is_empty() && cursor.accept("1")
}

pub fn parse(bytes: &[u8], name: &str) -> Result<Contents> {
    let cursor = &mut Cursor::new(bytes, name);
    if !cursor.skip_past("$MeshFormat") {
        let message = "not a Gmsh mesh, as it has no $MeshFormat; make one with `gmsh -3 -format msh41 FILE.geo`";
        return Err(Error::input(message).at(name));
    }
    let version = format(cursor)?;
    let mut contents = Contents::default();
    loop {
        let block = match cursor.word() {
            [] => break,
            [b'$', block @ ..] if block.len() < 64 => String::from_utf8_lossy(block).escape_debug().to_string(),
            // Like Gmsh, pass over whatever stands between blocks.
            _ => continue,
        };
        let read = match (block.as_str(), version) {
            ("PhysicalNames", _) => names,
            ("Nodes", Version::Two) => version2::nodes,
            ("ParametricNodes", Version::Two) => version2::parametric_nodes,
            ("Elements", Version::Two) => version2::elements,
            ("Periodic", Version::Two) => version2::periodic,
            ("Entities", Version::Four) => version4::entities,
            ("PartitionedEntities", Version::Four) => version4::partitioned_entities,
            ("Nodes", Version::Four) => version4::nodes,
            ("Elements", Version::Four) => version4::elements,
            ("Periodic", Version::Four) => version4::periodic,
            _ if cursor.skip_past(&format!("$End{block}")) => continue,
            _ => return Err(cursor.damaged(format!("the file is cut short: `${block}` has no `$End{block}`"))),
        };
        read(cursor, &mut contents)?;
        cursor.end_block(&block)?;
    }
    match contents.unsupported {
        Some((_, error)) => Err(error),
        None => Ok(contents),
    }
}

fn format(cursor: &mut Cursor) -> Result<Version> {
    let version = match cursor.real("the format's version")? {
        2.0..=2.2 => Version::Two,
        4.1 => Version::Four,
        other => return Err(cursor.error(format!("MSH version {other} is not supported; save with `-format msh41`"))),
    };
    match (cursor.int("the file type")?, cursor.int("the data size")?, version) {
        (0, _, _) => {}
        (1, size @ 8, _) | (1, size @ 4, Version::Four) => {
            let wide = size == 8 && matches!(version, Version::Four);
            cursor.format = Some(BinaryFormat { big_endian: false, wide });
            cursor.begin_data();
            let big_endian = match cursor.int("the mark of the byte order")? {
                1 => false,
                0x0100_0000 => true,
                _ => return Err(cursor.damaged("the mark of the byte order is wrong")),
            };
            cursor.format = Some(BinaryFormat { big_endian, wide });
        }
        (kind, size, _) => return Err(cursor.damaged(format!("file type {kind} with data size {size} is unknown"))),
    }
    cursor.end_block("MeshFormat")?;
    Ok(version)
}

fn names(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    for _ in 0..cursor.count("the number of names")? {
        let group = (cursor.dimension()?, cursor.int("a group number")?.unsigned_abs());
        let quoted = text::decode(cursor.line()).map_err(|_| cursor.damaged("a group's name is not text"))?;
        let name = quoted.trim_matches(['"', '\u{201c}', '\u{201d}']).trim();
        if !name.is_empty() {
            contents.names.insert(group, name.to_owned());
        }
    }
    Ok(())
}
