//! The meaning of a DNS table's columns, from their names.

use super::table::{DataTable, cells, filled, plain, readings};
use crate::error::{Error, Result};
use crate::statistics::Parity;

/// Two columns that differ by less than this share are one.
const SAME: f64 = 1e-4;

/// A profile of a DNS or of a run, in wall units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Mean,
    /// `dU⁺/dy⁺` or `dU⁺/d(y/h)`, as the file has it.
    Shear,
    /// Of u, v, w or p.
    Variance(usize),
    /// `⟨u′v′⟩`.
    ShearStress,
    VorticityVariance(usize),
    Skewness(usize),
    Flatness(usize),
    /// A term of `budget::TERMS`.
    Budget(usize),
    /// A model's term in the budget, which no DNS has.
    ModelWork,
    BuoyancyWork,
}

impl Quantity {
    pub const PRESSURE_VARIANCE: Self = Self::Variance(3);

    pub fn parity(self) -> Parity {
        if matches!(self, Self::Shear | Self::ShearStress | Self::Skewness(1)) { Parity::Odd } else { Parity::Even }
    }

    pub fn vanishes_at_the_wall(self) -> bool {
        matches!(self, Self::Mean | Self::Variance(0..=2) | Self::ShearStress)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// y/h.
    Height,
    /// y⁺.
    WallDistance,
    Wavenumber,
    /// The energy per mode of u, v, w or p.
    Energy(usize),
    Value(Quantity),
    /// The square root of a variance.
    Rms(Quantity),
}

/// A column that is understood.
#[derive(Clone, Debug)]
pub struct Column {
    pub content: Content,
    pub name: String,
    pub values: Vec<f64>,
}

fn content(name: &str) -> Option<Content> {
    use {Content::*, Quantity::*};
    // A unit or a remark in brackets, as in `U [-]`, but not the argument of `S(u)`.
    let name = plain(name.split(" (").next()?.split('[').next()?);
    if name == "y+" || name == "ypl" {
        return Some(WallDistance);
    }
    let name = name.replace('+', "");
    let name = name.strip_suffix("/utau").or_else(|| name.strip_suffix("/utau2")).unwrap_or(&name);
    let find = |components: &str, patterns: &[&str]| {
        components.chars().position(|c| patterns.iter().any(|pattern| pattern.replace('*', &c.to_string()) == name))
    };
    let named = match name {
        "y" | "y/h" | "yh" | "y/delta" | "yoverh" | "eta" => Some(Height),
        "kx" | "kz" => Some(Wavenumber),
        "u" | "umean" | "meanu" | "ubar" | "uavg" | "u1" => Some(Value(Mean)),
        "du/dy" | "dudy" | "dumean/dy" | "gradu12" => Some(Value(Shear)),
        "uv" | "ruv" | "u'v'" | "uv'" | "uu12" | "rhouv" => Some(Value(ShearStress)),
        "produc" => Some(Value(Budget(0))),
        "dissip" => Some(Value(Budget(1))),
        "tdiff" => Some(Value(Budget(2))),
        "pdiff" => Some(Value(Budget(3))),
        "vdiff" => Some(Value(Budget(4))),
        _ => None,
    };
    named
        .or_else(|| find("uvwp", &["**", "r**", "*'*'", "**'", "*'2", "*var", "var*"]).map(|c| Value(Variance(c))))
        .or_else(|| find("123", &["uu**"]).map(|c| Value(Variance(c))))
        .or_else(|| find("uvwp", &["*'", "*rms", "*'rms", "rms*"]).map(|c| Rms(Variance(c))))
        .or_else(|| find("xyz", &["w**"]).map(|c| Value(VorticityVariance(c))))
        .or_else(|| find("xyz", &["om*'"]).map(|c| Rms(VorticityVariance(c))))
        .or_else(|| find("uvwp", &["s*"]).map(|c| Value(Skewness(c))))
        .or_else(|| find("uvwp", &["f*"]).map(|c| Value(Flatness(c))))
        .or_else(|| find("uvwp", &["e**"]).map(Energy))
}

/// A pipe's column, by the name that it would have in a channel. Its r runs against the height.
fn as_in_a_channel(name: String) -> String {
    let channel = match &plain(&name)[..] {
        "1r" | "r" | "r/r" => "y/h",
        "1r+" | "r+" => "y+",
        "uz" | "uz+" => "U+",
        "uzrms" | "uzrms+" => "u_rms",
        "urrms" | "urrms+" => "v_rms",
        "utrms" | "utrms+" => "w_rms",
        "uzur" | "uzur+" | "uruz" | "uruz+" => "-uv",
        "duzdr" | "duzdr+" => "-dU/dy",
        _ => return name,
    };
    channel.to_owned()
}

fn is_axis(name: &str) -> bool {
    matches!(content(name), Some(Content::Height | Content::WallDistance | Content::Wavenumber))
}

/// Whether words may be a table's header.
pub fn names_an_axis(names: &[String]) -> bool {
    names.iter().any(|name| is_axis(name)) && !names.iter().any(|name| name.contains('='))
}

/// The names of the columns: those of the last line above the rows that names the heights, or else the usual ones.
fn names(table: &DataTable, file_name: &str) -> Result<Vec<String>> {
    let width = *table.widths().start();
    let of_filled_columns = |names: &[String]| match names[..width].iter().any(|name| is_axis(name)) {
        true => Ok(names[..width].to_vec()),
        false => Err(Error::input("the column of heights or wavenumbers is empty; fill it in")),
    };
    if let Some(names) = table.listed_names().filter(|names| names.iter().any(|name| is_axis(name))) {
        return of_filled_columns(&names);
    }

    let translated = |names: Vec<String>| {
        if table.is_of_a_pipe() { names.into_iter().map(as_in_a_channel).collect() } else { names }
    };
    let headers: Vec<Vec<String>> = table
        .preamble
        .iter()
        .rev()
        .flat_map(|line| readings(line))
        .map(translated)
        .filter(|names| names_an_axis(names))
        .collect();
    // The vorticity files of Moser, Kim and Mansour name three more columns than they hold.
    let fits = |names: &&Vec<String>| {
        let is_of_vorticity = width == 5 && names.len() > width && plain(&names[names.len() - 1]) == "wyz";
        table.widths().contains(&names.len()) || is_of_vorticity
    };
    if let Some(names) = headers.iter().find(fits) {
        return of_filled_columns(names);
    }
    if let Some(names) = headers.first() {
        return Err(Error::input(format!(
            "the header names {} columns but the rows hold {width}; name each column, and if commas are decimal \
             marks, put semicolons between the columns",
            names.len()
        )));
    }
    usual_names(table, file_name, width)
}

/// For a table without a header, going by the name of its file.
fn usual_names(table: &DataTable, file_name: &str, width: usize) -> Result<Vec<String>> {
    let kind = file_name.trim_end_matches(".csv").rsplit('.').next().unwrap_or_default();
    let has_titles = table.preamble.last().is_some_and(|line| filled(&cells(line)).len() == width);
    let usual = match (kind, width) {
        ("means", 7) => "y y+ U dU/dy W dW/dy P",
        ("reystress", 8) => "y y+ uu vv ww uv uw vw",
        // The heated channel of Flageul et al.
        ("moy1", 5) => "y+ U T dU/dy dT/dy",
        ("fluct1", 8) => "y+ uu vv ww -uv uT -vT TT",
        (_, 2) if !has_titles => "y U",
        _ => {
            return Err(Error::input(
                "no line above the numbers names a column `y` or `y+`; add one such as `y,U,uu,vv,ww,uv` for \
                 variances or `y,U,u_rms,v_rms,w_rms,uv` for rms values",
            ));
        }
    };
    Ok(usual.split(' ').map(str::to_owned).collect())
}

/// The columns that are understood, each with a content of its own.
pub fn identify(table: &DataTable, file_name: &str) -> Result<Vec<Column>> {
    // Of `U` and `U+`, or `y` and `y/h`, the one that states its scale is meant.
    let states_scale = |name: &str| plain(name).contains(['+', '/']);
    let mut columns: Vec<Column> = Vec::new();
    for (index, name) in names(table, file_name)?.into_iter().enumerate() {
        let Some(content) = content(&name) else { continue };
        let sign = if name.starts_with('-') { -1.0 } else { 1.0 };
        let column = Column { content, values: table.column(index)?.iter().map(|value| sign * value).collect(), name };
        match columns.iter_mut().find(|other| other.content == content) {
            None => columns.push(column),
            // Such as the two kinds of average in a code for compressible flow.
            Some(other) if other.values.iter().zip(&column.values).all(|(a, b)| (a - b).abs() <= SAME * a.abs()) => {}
            Some(other) if states_scale(&other.name) == states_scale(&column.name) => {
                let (first, second) = (&other.name, &column.name);
                return Err(Error::input(format!("the columns `{first}` and `{second}` mean the same; rename one")));
            }
            Some(other) if states_scale(&column.name) => *other = column,
            Some(_) => {}
        }
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::{Content::*, Quantity::*, *};

    #[test]
    fn tells_rms_values_from_variances() {
        for name in ["u'+", "U_RMS", "u-rms", "u′", "urms^+", "u_rms/u_tau"] {
            assert_eq!(content(name), Some(Rms(Variance(0))), "{name}");
        }
        for name in ["R_vv", "v'v'", "<vv>", "uu_22", "vv+ [-]"] {
            assert_eq!(content(name), Some(Value(Variance(1))), "{name}");
        }
        assert_eq!(["y_plus", "Y/δ", "uu_21", "y*"].map(content), [Some(WallDistance), Some(Height), None, None]);
    }

    #[test]
    fn refuses_to_guess() {
        for (text, cause) in [
            ("0 0 0\n1 1 1\n2 2 2", "no line above"),
            ("speed,height\n0,0\n1,1\n2,2", "no line above"),
            ("y,U\n0,0,0,0\n0,5,12,5\n1,0,18,0", "decimal marks"),
            ("y,U,Umean\n0,0,0\n1,1,1\n2,2,3", "`U` and `Umean`"),
            ("y U wyz\n0 0 0 0 0\n1 1 1 1 1\n2 2 2 2 2", "names 3 columns but the rows hold 5"),
            ("U,uu,y\n0,0,\n12,4,\n16,1,", "heights or wavenumbers is empty"),
        ] {
            let message =
                identify(&crate::reference::stacked_tables::tables(text).unwrap()[0], "csv").unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
