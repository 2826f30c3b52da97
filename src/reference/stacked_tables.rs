//! Files with several tables, one below the other: more profiles, or a row of parameters above the data.

use super::columns::names_an_axis;
use super::table::{DataTable, cells, readings, row_width, uncommented};
use crate::error::{Error, Result};

/// The lines at which a table begins. After some rows, that takes a new header which fits the next row.
fn beginnings(lines: &[&str]) -> Vec<usize> {
    let (mut beginnings, mut text_start, mut header) = (vec![0], 0, None);
    for (index, width) in lines.iter().enumerate().filter_map(|(index, line)| Some((index, row_width(line)?))) {
        let fits = |names: &[String]| names.len() == width && names_an_axis(names);
        let found = lines[text_start..index]
            .iter()
            .rev()
            .flat_map(|line| readings(uncommented(line)))
            .find(|names| fits(names));
        if found.is_some() && found != header {
            beginnings.extend((text_start > 0).then_some(text_start));
            header = found;
        }
        text_start = index + 1;
    }
    beginnings
}

/// The text of lines that hold a single row, under no header of a profile.
fn parameters(lines: &[&str]) -> Option<Vec<String>> {
    let has_one_row = lines.iter().filter_map(|line| row_width(line)).count() == 1;
    let text = lines.iter().filter(|line| !line.trim().is_empty()).map(|line| uncommented(line).to_owned());
    Some(text.collect::<Vec<_>>()).filter(|text| has_one_row && !text.iter().any(|line| names_an_axis(&cells(line))))
}

/// The tables of a file, of which there is at least one. The parameters above a table join its preamble.
pub fn tables(text: &str) -> Result<Vec<DataTable>> {
    let lines: Vec<&str> = text.lines().collect();
    let bounds = [beginnings(&lines), vec![lines.len()]].concat();
    let stated = parameters(&lines[..bounds[1]]).filter(|_| bounds.len() > 2);
    let parse = |ends: &[usize]| {
        let locate = |error: Error| match bounds.len() {
            2 => error,
            _ => error.at(format_args!("the table from line {}", ends[0] + 1)),
        };
        DataTable::parse(&lines[ends[0]..ends[1]], ends[0]).map_err(locate)
    };
    let mut tables = bounds.windows(2).skip(usize::from(stated.is_some())).map(parse).collect::<Result<Vec<_>>>()?;
    tables[0].preamble.splice(..0, stated.into_iter().flatten());
    Ok(tables)
}
