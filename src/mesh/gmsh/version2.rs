//! The blocks of MSH 2.2. Even in a binary file, their counts and all of `$Periodic` are ASCII.

use super::contents::{Contents, ElementType, Label};
use super::cursor::Cursor;
use crate::error::Result;

pub fn nodes(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let count = cursor.count("the number of nodes")?;
    cursor.begin_data();
    for _ in 0..count {
        let number = cursor.tag("a node number")?;
        contents.read_node(cursor, number, 0)?;
    }
    Ok(())
}

pub fn parametric_nodes(cursor: &mut Cursor, _: &mut Contents) -> Result<()> {
    Err(cursor.error("$ParametricNodes is not supported; save without Mesh.SaveParametric, or with `-format msh41`"))
}

pub fn elements(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    let mut left = cursor.count("the number of elements")?;
    cursor.begin_data();
    while left > 0 {
        if cursor.format.is_some() {
            let (kind, count) = (ElementType::read(cursor)?, cursor.count("the number of elements in a block")?);
            let tags = cursor.count("the number of tags")?;
            left = left.checked_sub(count).ok_or_else(|| cursor.damaged("there are more elements than announced"))?;
            for _ in 0..count {
                let (number, label) = (cursor.tag("an element number")?, label(cursor, tags)?);
                contents.read_element(cursor, number, kind, label)?;
            }
        } else {
            let (number, kind) = (cursor.tag("an element number")?, ElementType::read(cursor)?);
            let tags = cursor.count("the number of tags")?;
            let label = label(cursor, tags)?;
            contents.read_element(cursor, number, kind, label)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The first tag is the group, the second the entity, and the rest are about partitions.
fn label(cursor: &mut Cursor, tags: usize) -> Result<Label> {
    let mut label = Label { entity: 0, group: 0 };
    for place in 0..tags {
        match (place, cursor.int("an element's tag")?) {
            (0, group) => label.group = group.unsigned_abs(),
            (1, entity) => label.entity = entity,
            _ => {}
        }
    }
    Ok(label)
}

pub fn periodic(cursor: &mut Cursor, contents: &mut Contents) -> Result<()> {
    for _ in 0..cursor.count("the number of periodic links")? {
        contents.read_link(cursor, |cursor| Ok(cursor.accept("Affine")))?;
    }
    Ok(())
}
