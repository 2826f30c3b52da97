//! Tables of numbers as their authors, editors and spreadsheets save them.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// Rows of equally many cells, and the text above them.
#[derive(Debug)]
pub struct DataTable {
    /// The lines before the first row, without their comment marks.
    pub preamble: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Debug)]
pub struct Row {
    /// In the file, from 1.
    line: usize,
    pub cells: Vec<String>,
}

const COMMENT_MARKS: [char; 3] = ['#', '%', '!'];

impl DataTable {
    /// `above` is the number of lines that the file has before these.
    pub fn parse(lines: &[&str], above: usize) -> Result<Self> {
        let mut table = Self { preamble: Vec::new(), rows: Vec::new() };
        let (mut has_point, mut has_comma) = (false, false);
        for (index, line) in (above..).zip(lines.iter().copied()) {
            let at_line = |message: String| Error::input(message).at(format_args!("line {}", index + 1));
            if let Some(comment) = comment(line) {
                if table.rows.is_empty() {
                    table.preamble.push(comment.to_owned());
                }
                continue;
            }

            let mut cells = cells(without_comment(line));
            let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
            let repeats_a_title = numbers == 0 && table.preamble.iter().any(|above| above == line);
            if cells.is_empty() || repeats_a_title {
                continue;
            } else if table.rows.is_empty() && row_width(line).is_none() {
                table.preamble.push(line.to_owned());
                continue;
            }

            for cell in cells.iter().filter(|cell| number(cell).is_some()) {
                (has_point, has_comma) = (has_point || cell.contains('.'), has_comma || cell.contains(','));
                // Beside decimal points, a comma may group thousands.
                if has_point && has_comma {
                    return Err(at_line(format!("`{cell}` is ambiguous, as numbers hold both `.` and `,`; use one")));
                }
            }

            if let Some(first) = table.rows.first().map(|row| &row.cells).filter(|first| first.len() != cells.len()) {
                let (found, expected) = (filled(&cells).len(), filled(first).len());
                if found != expected {
                    return Err(at_line(format!(
                        "{found} columns where the first row has {expected}; complete the row, or start it with #"
                    )));
                }
                cells.resize(first.len(), String::new());
            }
            table.rows.push(Row { line: index + 1, cells });
        }
        if table.rows.len() < 3 {
            return Err(Error::input(
                "fewer than three rows of numbers; put spaces, tabs, commas or semicolons between the columns",
            ));
        }
        Ok(table)
    }

    pub fn is_of_a_pipe(&self) -> bool {
        self.preamble.iter().any(|line| line.to_lowercase().contains("pipe flow"))
    }

    /// The fewest and the most columns that a header may name, since the last ones may be empty.
    pub fn widths(&self) -> RangeInclusive<usize> {
        self.rows.iter().map(|row| filled(&row.cells).len()).fold(0, usize::max)..=self.rows[0].cells.len()
    }

    /// The numbers of a column. Columns that nobody asks for may hold anything.
    pub fn column(&self, index: usize) -> Result<Vec<f64>> {
        let parse = |Row { line, cells }: &Row| match (number(&cells[index]), &cells[index][..]) {
            (Some(value), _) if value.is_finite() => Ok(value),
            (_, "") => Err(format!("line {line}: column {} is empty; fill it in", index + 1)),
            (_, cell) => Err(format!("line {line}: `{cell:.40}` is not a finite number; correct it or remove the row")),
        };
        self.rows.iter().map(|row| parse(row).map_err(Error::input)).collect()
    }

    /// The names in lines such as `Column 2: <u> (mean)`, if there is one for each column.
    pub fn listed_names(&self) -> Option<Vec<String>> {
        let entry = |line: &String| {
            let (label, rest) = line.split_once([':', '='])?;
            let label = plain(label);
            let number = ["column", "col"].iter().find_map(|word| label.strip_prefix(word)?.parse::<usize>().ok())?;
            Some((number, rest.split_whitespace().next()?.trim_end_matches([',', ';']).to_owned()))
        };
        let (numbers, names): (Vec<usize>, Vec<String>) = self.preamble.iter().filter_map(entry).unzip();
        (self.widths().contains(&names.len()) && numbers.into_iter().eq(1..=names.len())).then_some(names)
    }

    /// Re_τ as the preamble gives it: as `Re_tau = 180`, in words, or as the factor in `y+ (=180*y)`.
    pub fn stated_reynolds(&self) -> Option<f64> {
        let after = |mark: &str| {
            self.preamble.iter().rev().find_map(|line| {
                let line = line.to_lowercase().replace(' ', "");
                let rest = line.split_once(mark)?.1.trim_start_matches([':', '=']);
                let digits = rest.split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
                number(digits.trim_end_matches('.'))
            })
        };
        after("y+(=")
            .or_else(|| self.stated("retau"))
            .or_else(|| after("frictionreynoldsnumber"))
            .filter(|&re| re > 0.0)
    }

    /// The number in the last `name = number` of the preamble, or else that below `name` in the next line.
    /// `name` is spelt as `plain` gives it.
    pub fn stated(&self, name: &str) -> Option<f64> {
        let in_line = |line: &String| {
            line.match_indices(['=', ':']).find_map(|(at, _)| {
                let key = line[..at].split([' ', '\t', ',', ';']).rfind(|word| !word.is_empty())?;
                let value = line[at + 1..].split([' ', '\t', ';', '"']).find(|word| !word.is_empty())?;
                number(value.trim_end_matches([',', '.'])).filter(|value| plain(key) == name && value.is_normal())
            })
        };
        let below = |lines: &[String]| {
            let (names, values) = (cells(&lines[0]), cells(&lines[1]));
            let place = names.iter().position(|key| plain(key) == name).filter(|_| names.len() == values.len())?;
            number(&values[place]).filter(|value| value.is_normal())
        };
        self.preamble.iter().rev().find_map(in_line).or_else(|| self.preamble.windows(2).rev().find_map(below))
    }
}

/// A name in lower case, without the marks that only decorate it.
pub fn plain(name: &str) -> String {
    let name = name.to_lowercase().replace('τ', "tau").replace('δ', "delta").replace('⁺', "+").replace("plus", "+");
    let name = name.replace(['′', '’'], "'");
    name.chars().filter(|&c| c.is_alphanumeric() || matches!(c, '+' | '/' | '\'' | '*')).collect()
}

/// Such as `#N/A` and `#DIV/0!`, which are values gone wrong, not comments.
fn is_spreadsheet_error(text: &str) -> bool {
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"].iter().any(|error| text.starts_with(error))
}

/// The text of a line that is all comment.
fn comment(line: &str) -> Option<&str> {
    // A spreadsheet puts quotes around a comment that holds its delimiter.
    let bare = line.trim_start_matches([' ', '\t', '"', ',', ';']);
    let is_comment = bare.starts_with(COMMENT_MARKS) && !is_spreadsheet_error(bare) || bare.starts_with("//");
    is_comment.then(|| bare.trim_start_matches(COMMENT_MARKS).trim_start_matches('/'))
}

pub fn uncommented(line: &str) -> &str {
    comment(line).unwrap_or(line)
}

/// The filled cells of a line, if it is a row: one that starts with a number, and has another.
pub fn row_width(line: &str) -> Option<usize> {
    let cells = cells(without_comment(line));
    let is_row = number(cells.first()?).is_some() && cells[1..].iter().any(|cell| number(cell).is_some());
    (is_row && comment(line).is_none()).then(|| filled(&cells).len())
}

fn without_comment(line: &str) -> &str {
    let mut marks = line.match_indices(COMMENT_MARKS).map(|(at, _)| line.split_at(at));
    marks.find(|(row, rest)| row.ends_with([' ', '\t']) && !is_spreadsheet_error(rest)).map_or(line, |(row, _)| row)
}

/// The cells of a line, from the first that is not empty.
///
/// Semicolons and tabs outrank commas, which may then be decimal marks. So do spaces between whole numbers.
pub fn cells(line: &str) -> Vec<String> {
    let words = || line.split_whitespace();
    let spaced_numbers = words().count() > 1 && words().all(|word| number(word).is_some() && !word.ends_with(','));
    let cells = match [';', '\t', '|', ','].into_iter().find(|&delimiter| line.trim().contains(delimiter)) {
        Some(delimiter) if !spaced_numbers => split(line, delimiter),
        _ => split(&line.replace('\t', " "), ' ').into_iter().filter(|cell| !cell.is_empty()).collect(),
    };
    cells.into_iter().skip_while(String::is_empty).collect()
}

/// The two ways to read a line as names: by its delimiter, and by its spaces.
pub fn readings(line: &str) -> [Vec<String>; 2] {
    let line = line.trim_end_matches(['%', '#', ' ']);
    [filled(&cells(line)).to_vec(), line.split_whitespace().map(str::to_owned).collect()]
}

/// The cells up to the last that is not empty.
pub fn filled(cells: &[String]) -> &[String] {
    &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
}

fn split(line: &str, delimiter: char) -> Vec<String> {
    let mut quoted = false;
    let at_delimiter = |c: char| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    };
    line.split(at_delimiter).map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect()
}

/// A number with a decimal point or comma, and an exponent in `E` or Fortran's `D`.
fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(['d', 'D'], "e").replace(',', ".").parse().ok())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::error::Result;
    use crate::reference::stacked_tables::tables;

    fn first_columns(text: &str) -> Result<[Vec<f64>; 2]> {
        let table = &tables(text)?[0];
        Ok([table.column(0)?, table.column(1)?])
    }

    #[test]
    fn every_spelling_gives_the_same_rows() {
        for text in [
            "0 0\n0.5 12.5\n1 18\n",
            "# y U\n\n  0.0D+00  0.0d0\n 5.0D-01 1.25D+01 ! buffer\n\n 1.0000e-00\t18\n",
            "Run 7, 2 walls\n\ny,U\n0,0\n,\n0.5, 12.5,\n1,18",
            "sep=;\n;y;U\n;0;0\n;0,5;12,5\n;;\n;1;18\n",
            "y\tU\n0\t0\n0,5\t12,5\ny\tU\n1\t18\n",
            "\"% a, b\",\n\"0\",\"0\"\n\"0,5\",\"12,5\"\n\"1\",\"18\"\n",
            "y,U,note\n0,0,\n0.5,12.5,checked\n1,18,\n",
            "0 0\n0,5 12,5\n1 18\n",
        ] {
            assert_eq!(first_columns(text).unwrap(), [[0.0, 0.5, 1.0], [0.0, 12.5, 18.0]], "{text}");
        }
    }

    #[test]
    fn names_the_line_and_the_cause() {
        for (text, cause) in [
            ("0,0,0\n0.5,,1\n1,2,3", "line 2: column 2 is empty"),
            ("0 0\n0.5 NaN\n1 2", "line 2: `NaN` is not a finite number"),
            ("0 0\n#N/A 1\n1 2", "line 2: `#N/A`"),
            ("0 0\n0.5 1\n1", "line 3: 1 columns where the first row has 2"),
            ("0;0\n0.5;1,234\n1;2", "line 2: `1,234` is ambiguous"),
            ("<html>Not found</html>", "fewer than three rows"),
        ] {
            let message = first_columns(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn finds_stated_numbers() {
        let table = &tables("% up to Re_tau=590, 1999\n% n = 4,  Re_{\\tau} = 181.5\n0 0\n1 1\n2 2").unwrap()[0];
        assert_eq!((table.stated("retau"), table.stated("y+")), (Some(181.5), None));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]
        #[test]
        fn accepts_only_even_finite_columns(text in "([0-9]{1,2}[ ,;\t][0-9][-0-9 ,;.\t\"#%eDτ]{0,3}\n){3,5}") {
            if let Ok([a, b]) = first_columns(&text) {
                prop_assert!(a.len() == b.len() && a.iter().chain(&b).all(|x| x.is_finite()));
            }
        }
    }
}
