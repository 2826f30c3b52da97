//! Files with several tables, one below the other: more profiles, or a row of parameters above the data.

use super::columns::names_an_axis;
use super::table::{DataTable, cells, filled, row_width, uncommented};
use crate::error::{Error, Result};

/// The lines at which a table begins. After some rows, that takes a new header which fits the next row.
fn beginnings(lines: &[&str]) -> Vec<usize> {
    let (mut beginnings, mut text_start, mut header) = (vec![0], 0, None);
    for (index, width) in lines.iter().enumerate().filter_map(|(index, line)| Some((index, row_width(line)?))) {
        let fits = |names: &[String]| names.len() == width && names_an_axis(names);
        let names = |line: &&str| {
            let line = uncommented(line).trim_end_matches(['%', '#', ' ']);
            let readings = [filled(&cells(line)).to_vec(), line.split_whitespace().map(str::to_owned).collect()];
            readings.into_iter().find(|names| fits(names))
        };
        let found = lines[text_start..index].iter().rev().find_map(names);
        if found.is_some() && found != header {
            beginnings.extend((text_start > 0).then_some(text_start));
            header = found;
        }
        text_start = index + 1;
    }
    beginnings
}

/// For lines with a single row: each of its numbers as `name = number`, and then the other text.
fn parameters(lines: &[&str]) -> Option<Vec<String>> {
    let mut rows = (0..lines.len()).filter(|&index| row_width(lines[index]).is_some());
    let row = rows.next().filter(|_| rows.next().is_none())?;
    let names = lines[..row].iter().rfind(|line| !line.trim().is_empty()).map(|line| cells(uncommented(line)));
    let (names, values) = (names.unwrap_or_default(), cells(lines[row]));
    if filled(&names).len() != filled(&values).len() || names_an_axis(&names) {
        return None;
    }
    let stated = names.iter().zip(values).map(|(name, value)| format!("{name} = {value}"));
    Some(stated.chain(lines[..row].iter().map(|line| uncommented(line).to_owned())).collect())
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
