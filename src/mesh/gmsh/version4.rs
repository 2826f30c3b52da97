//! The blocks of MSH 4.1, where nodes and elements come in a block for each entity of the geometry.

use super::contents::{Contents, ElementType, Label};
use super::cursor::Cursor;
use crate::error::Result;

pub fn entities(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    cursor.begin_data();
    entity_table(cursor, contents, false)
}

pub fn partitioned_entities(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    cursor.begin_data();
    cursor.tag("the number of partitions")?;
    for _ in 0..cursor.count("the number of ghost entities")? {
        cursor.int("an entity")?;
        cursor.int("a partition")?;
    }
    entity_table(cursor, contents, true)
}

fn entity_table(cursor: &mut Cursor, contents: &mut Contents, partitioned: bool) -> Result<()> {
    let counts: Vec<usize> = (0..4).map(|_| cursor.count("the number of entities")).collect::<Result<_>>()?;
    for (dim, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let entity = cursor.int("an entity")?;
            let mut is_cut = false;
            if partitioned {
                let (parent_dim, parent) = (cursor.int("a dimension")?, cursor.int("an entity")?);
                is_cut = parent_dim != dim as i32;
                if !is_cut {
                    contents.parents.insert((dim, entity), parent);
                }
                cursor.list("a partition")?;
            }
            // A point has a position, and the others a bounding box.
            for _ in 0..if dim == 0 { 3 } else { 6 } {
                cursor.real("a coordinate")?;
            }
            let groups = cursor.list("a group number")?;
            // Where partitions meet, Gmsh repeats the groups of the entity that it cut through.
            contents
                .groups
                .insert((dim, entity), groups.into_iter().filter(|_| !is_cut).map(i32::unsigned_abs).collect());
            if dim > 0 {
                cursor.list("a bounding entity")?;
            }
        }
    }
    Ok(())
}

/// The number of entity blocks, from the header that `$Nodes` and `$Elements` share.
fn entity_blocks(cursor: &mut Cursor, total: &str) -> Result<usize> {
    cursor.begin_data();
    let blocks = cursor.count("the number of blocks")?;
    cursor.count(total)?;
    cursor.tag("the lowest tag")?;
    cursor.tag("the highest tag")?;
    Ok(blocks)
}

pub fn nodes(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    for _ in 0..entity_blocks(cursor, "the number of nodes")? {
        let dim = cursor.dimension()?;
        cursor.int("an entity")?;
        let parameters = if cursor.int("the parametric flag")? == 0 { 0 } else { dim };
        let count = cursor.count("the number of nodes in a block")?;
        let numbers: Vec<u64> = (0..count).map(|_| cursor.tag("a node number")).collect::<Result<_>>()?;
        for number in numbers {
            contents.read_node(cursor, number, parameters)?;
        }
    }
    Ok(())
}

pub fn elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    for _ in 0..entity_blocks(cursor, "the number of elements")? {
        let dim = cursor.dimension()?;
        let label = Label { entity: cursor.int("an entity")?, group: 0 };
        let kind = ElementType::read(cursor)?;
        if kind.dim != dim {
            return Err(cursor.damaged(format!("a block of dimension {dim} has elements of dimension {}", kind.dim)));
        }
        for _ in 0..cursor.count("the number of elements in a block")? {
            let number = cursor.tag("an element number")?;
            contents.read_element(cursor, number, kind, label)?;
        }
    }
    Ok(())
}

pub fn periodic(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    cursor.begin_data();
    for _ in 0..cursor.count("the number of periodic links")? {
        contents.read_link(cursor, |cursor| match cursor.tag("the size of a transformation")? {
            size @ (0 | 16) => Ok(size > 0),
            other => Err(cursor.damaged(format!("a transformation has {other} entries, not 16"))),
        })?;
    }
    Ok(())
}
