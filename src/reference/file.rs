//! One DNS file as curves over y/h, or as spectra.

use std::collections::BTreeMap;
use std::path::Path;

use super::columns::{Column, Content, Quantity, identify};
use super::published::{DEL_ALAMO_JIMENEZ, EL_KHOURY, LEE_MOSER, MOSER_KIM_MANSOUR, PATEL, VREMAN_KUERTEN};
use super::stacked_tables::tables;
use super::table::{DataTable, plain};
use crate::error::{Error, Result};
use crate::statistics::Curve;
use crate::text;

const SIZE_LIMIT: u64 = 16 << 20;
/// Tables whose Re_τ differ by more than this share are of different flows.
const SAME_FLOW: f64 = 0.05;

/// Spectra at one height, in units of `u_τ` and `h`.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    /// Along x (0) or z (1).
    pub direction: usize,
    pub y_plus: f64,
    pub wavenumbers: Vec<f64>,
    /// The energy per mode of u, v, w and p. Empty where the file has none.
    pub energies: [Vec<f64>; 4],
}

/// What one or more files hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Data {
    pub authors: Option<&'static str>,
    pub re_tau: Option<f64>,
    /// The half height is then the radius, v points to the axis and w round it.
    pub is_pipe: bool,
    /// Fluctuations are variances here, whatever the file has.
    pub curves: BTreeMap<Quantity, Curve>,
    /// Whether the file has rms values of the velocity.
    pub holds_rms: bool,
    pub spectra: Vec<Spectrum>,
}

impl Data {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        Self::parse(&text::read(path, SIZE_LIMIT)?, &name).map_err(|error| error.at(path.display()))
    }

    fn parse(text: &str, file_name: &str) -> Result<Self> {
        let mut whole = Self::default();
        for mut table in tables(text)? {
            // What the tables above have told holds for this one too, unless it says otherwise.
            let known = whole.re_tau.map(|re_tau| format!("Re_tau = {re_tau}"));
            table.preamble.splice(..0, known.into_iter().chain(whole.is_pipe.then(|| "pipe flow".to_owned())));
            let data = Self::of_table(table, file_name)?;
            if let Some((a, b)) = whole.re_tau.zip(data.re_tau).filter(|(a, b)| (a / b - 1.0).abs() > SAME_FLOW) {
                return Err(Error::input(format!(
                    "its tables are for Re_tau = {a:.0} and {b:.0}; give each flow a file"
                )));
            }
            whole.is_pipe |= data.is_pipe;
            whole.add(data);
        }
        Ok(whole)
    }

    fn of_table(table: DataTable, file_name: &str) -> Result<Self> {
        let mut columns = identify(&table, file_name)?;
        let mut data = Self { authors: authors(&table, file_name), is_pipe: table.is_of_a_pipe(), ..Self::default() };
        if let Some(wavenumbers) = find(&columns, Content::Wavenumber) {
            data.spectra.push(spectrum(&table, &columns, wavenumbers)?);
            return Ok(data);
        }

        turn_to_the_wall(&mut columns);
        let (heights, re_tau) = scaled_heights(&table, &columns)?;
        let order = order(&heights, &table)?;
        let heights: Vec<f64> = order.iter().map(|&row| heights[row]).collect();
        // A rough figure will do, and without a Re_τ the most lenient is taken.
        let first_y_plus = heights[0] * re_tau.unwrap_or(f64::INFINITY).clamp(100.0, 1e4);

        for column @ Column { content, values, .. } in &columns {
            let (quantity, power) = match *content {
                Content::Value(quantity) => (quantity, 1),
                Content::Rms(quantity) => (quantity, 2),
                _ => continue,
            };
            check_sign(quantity, column)?;
            check_wall_value(quantity, column, order[0], first_y_plus)?;
            data.holds_rms |= matches!(content, Content::Rms(Quantity::Variance(0..=2)));
            let values = order.iter().map(|&row| values[row].powi(power)).collect();
            data.curves.entry(quantity).or_insert(curve(quantity, heights.clone(), values));
        }
        Ok(Self { re_tau, ..data })
    }

    /// Adds what another table or file holds and this one lacks.
    pub fn add(&mut self, other: Self) {
        self.authors = self.authors.or(other.authors);
        self.re_tau = self.re_tau.or(other.re_tau);
        self.holds_rms |= other.holds_rms;
        self.spectra.extend(other.spectra);
        for (quantity, curve) in other.curves {
            self.curves.entry(quantity).or_insert(curve);
        }
    }
}

fn find(columns: &[Column], content: Content) -> Option<&Column> {
    columns.iter().find(|column| column.content == content)
}

fn spectrum(table: &DataTable, columns: &[Column], wavenumbers: &Column) -> Result<Spectrum> {
    Ok(Spectrum {
        direction: usize::from(plain(&wavenumbers.name).starts_with("kz")),
        y_plus: table.stated("y+").ok_or_else(|| Error::input("add the spectra's height, as `# y+ = 19`"))?,
        wavenumbers: wavenumbers.values.clone(),
        energies: [0, 1, 2, 3].map(|c| find(columns, Content::Energy(c)).map_or(vec![], |e| e.values.clone())),
    })
}

fn authors(table: &DataTable, file_name: &str) -> Option<&'static str> {
    let text = plain(&format!("{file_name} {}", table.preamble.join(" ")));
    [
        ("lmchannel", LEE_MOSER),
        ("delalamo", DEL_ALAMO_JIMENEZ),
        ("mansour", MOSER_KIM_MANSOUR),
        ("kuerten", VREMAN_KUERTEN),
        ("pecnik", PATEL),
        ("khoury", EL_KHOURY),
    ]
    .into_iter()
    .find_map(|(mark, authors)| text.contains(mark).then_some(authors))
}

/// Of a table whose heights run from the centre (0) to the wall (1), makes one whose heights run the other way.
fn turn_to_the_wall(columns: &mut [Column]) {
    let Some(heights) = find(columns, Content::Height).map(|column| &column.values) else { return };
    let (high, low) = (row_of_largest(heights), row_of_largest(&heights.iter().map(|y| -y).collect::<Vec<_>>()));
    let vanishes = |content| {
        matches!(
            content,
            Content::Value(Quantity::Mean | Quantity::Variance(0..=2)) | Content::Rms(Quantity::Variance(0..=2))
        )
    };
    let telling =
        find(columns, Content::Value(Quantity::Mean)).or(columns.iter().find(|column| vanishes(column.content)));
    let falls = telling.is_some_and(|column| column.values[high].abs() < column.values[low].abs() / 2.0);
    if !falls || heights[low] < -1e-6 || heights[high] > 1.001 {
        return;
    }

    // A column in wall units may be measured from either end.
    let from_centre = find(columns, Content::WallDistance).filter(|y_plus| y_plus.values[high] > y_plus.values[low]);
    let re_tau = from_centre.map(|y_plus| y_plus.values[high] / heights[high]);
    for Column { content, values, .. } in columns {
        // Authors differ on the sign of what is odd; a channel's lower half has one.
        let sum: f64 = values.iter().sum();
        let turn = |value: f64| match *content {
            Content::Height => 1.0 - value,
            Content::WallDistance => re_tau.map_or(value, |re_tau| re_tau - value),
            Content::Value(Quantity::Shear) => value * sum.signum(),
            Content::Value(Quantity::ShearStress) => -value * sum.signum(),
            Content::Value(quantity) => value * quantity.parity().sign(),
            _ => value,
        };
        values.iter_mut().for_each(|value| *value = turn(*value));
    }
}

/// The last y⁺, if what is odd about the centre vanishes there.
fn centre_of(y_plus: &[f64], columns: &[Column]) -> Option<f64> {
    const VANISHED: f64 = 1e-3;
    let odd =
        find(columns, Content::Value(Quantity::ShearStress)).or(find(columns, Content::Value(Quantity::Shear)))?;
    let (last, most) = (row_of_largest(y_plus), largest_size(&odd.values));
    (odd.values[last].abs() < VANISHED * most).then_some(y_plus[last])
}

/// The y/h of each row, and Re_τ if the table tells it.
fn scaled_heights(table: &DataTable, columns: &[Column]) -> Result<(Vec<f64>, Option<f64>)> {
    let values = |content| find(columns, content).map(|column| &column.values[..]);
    let (stated, wall_distances) = (table.stated_reynolds(), values(Content::WallDistance));
    if let Some(heights) = values(Content::Height) {
        // Heights that reach −1 are measured from the centre.
        let shift = if heights.iter().any(|&y| y < -0.5) { 1.0 } else { 0.0 };
        let heights: Vec<f64> = heights.iter().map(|y| y + shift).collect();
        // The rows outrank the header, which may round.
        let centre = row_of_largest(&heights.iter().map(|&y| if y <= 1.0 { y } else { 0.0 }).collect::<Vec<_>>());
        let ratio = wall_distances.map(|y_plus| y_plus[centre] / heights[centre]);
        return Ok((heights, ratio.filter(|re| re.is_finite() && *re > 0.0).or(stated)));
    }

    let y_plus = wall_distances.unwrap_or_default();
    // The total stress dU⁺/dy⁺ − ⟨u′v′⟩⁺ is 1 − y⁺/Re_τ.
    let balanced = values(Content::Value(Quantity::Shear)).zip(values(Content::Value(Quantity::ShearStress)));
    let balanced = balanced.map(|(shear, uv)| {
        let last = row_of_largest(y_plus);
        y_plus[last] / (1.0 - shear[last] + uv[last])
    });
    let re_tau = stated
        .or(balanced)
        .or_else(|| centre_of(y_plus, columns))
        .filter(|re| re.is_finite() && *re > 0.0)
        .ok_or_else(|| {
            Error::input(
                "y+ alone does not tell where the centre is; add a column y/h, or a line such as `# Re_tau = 180`",
            )
        })?;
    Ok((y_plus.iter().map(|y| y / re_tau).collect(), Some(re_tau)))
}

fn largest_size(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn row_of_largest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or_default()
}

/// The rows from the wall outwards, with repeated ones left out.
fn order(heights: &[f64], table: &DataTable) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..heights.len()).collect();
    order.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
    order.dedup_by(|a, b| table.rows[*a].cells == table.rows[*b].cells);
    if let Some(pair) = order.windows(2).find(|pair| heights[pair[1]] - heights[pair[0]] < 1e-12) {
        return Err(Error::input(format!("two different rows have y/h = {}; keep one", heights[pair[0]])));
    }
    let (first, last) = (heights[order[0]], heights[order[order.len() - 1]]);
    if !(-1e-6..=0.1).contains(&first) || !((0.899..=1.001).contains(&last) || (1.899..=2.001).contains(&last)) {
        return Err(Error::input(format!(
            "y/h runs from {first} to {last}, not from the wall (0) to the centre (1) or the other wall (2); check \
             that the file is whole, and name a column in wall units `y+`"
        )));
    }
    Ok(order)
}

fn check_sign(quantity: Quantity, Column { name, values, .. }: &Column) -> Result<()> {
    if matches!(quantity, Quantity::Variance(_)) && values.iter().any(|&value| value < -1e-6) {
        return Err(Error::input(format!("`{name}` is negative in places, so it is no variance or rms; rename it")));
    }
    Ok(())
}

/// A quantity that vanishes on the wall must do so in the row nearest to it, as far as that row's y⁺ allows.
fn check_wall_value(quantity: Quantity, Column { name, values, .. }: &Column, row: usize, y_plus: f64) -> Result<()> {
    /// As shares of the peak: what is nearly zero, and more than any profile gains in a wall unit.
    const NEARLY_ZERO: f64 = 0.05;
    const STEEPEST: f64 = 0.25;
    let (value, most) = (values[row], largest_size(values));
    if quantity.vanishes_at_the_wall() && value.abs() > (NEARLY_ZERO + STEEPEST * y_plus) * most {
        let fact = format!("`{name}` is {value} at the wall, where a channel has zero");
        return Err(
            Error::input(fact).and("check which column is which, and that velocities are those seen from the wall")
        );
    }
    Ok(())
}

/// Over the whole channel, with a zero on each wall that the rows stop short of, if the quantity vanishes there.
fn curve(quantity: Quantity, mut heights: Vec<f64>, mut values: Vec<f64>) -> Curve {
    let whole = heights[heights.len() - 1] > 1.5;
    if quantity.vanishes_at_the_wall() && heights[0] > 1e-9 {
        heights.insert(0, 0.0);
        values.insert(0, 0.0);
    }
    if quantity.vanishes_at_the_wall() && whole && heights[heights.len() - 1] < 2.0 - 1e-9 {
        heights.push(2.0);
        values.push(0.0);
    }
    (if whole { Curve::folded } else { Curve::mirrored })(&heights, &values, quantity.parity())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_profiles() {
        // U = 16 y (2 − y) and u_rms = 2 at y = 1/2.
        for (text, holds_rms) in [
            ("y,y+,U,uu\n0,0,0,0\n0.5,50,12,4\n1,100,16,1", false),
            ("Re_tau = 100\nU+;y+;u_rms\n16;100;1\n12;50;2\n12;50;2\n0;0;0", true),
            ("# Re_tau: 100\n# y U u'\n-1 0 0\n-0.5 11 2\n0 16 1\n0.5 13 2\n1 0 0", true),
            ("y,y+,U,uu,vv\n0,0,0,0,\n0.5,50,12,4,\n1,100,16,1,", false),
            ("y+ U dU/dy -uv uu\n0 0 1 0 0\n50 12 0.2 0.3 4\n90 15.84 0.04 0.06 1", false),
            ("y/h,y+,U,U+,uu\n0.1,10,1,3.04,1\n0.5,50,2,12,4\n1,100,3,16,1", false),
            ("# Re_tau = 100\ny,U,uu\n0,16,1\n0.5,12,4\n1,0,0", false),
            ("y,y+,U,u'\n0,0,16,1\n0.5,50,12,2\n1,100,0,0", true),
            ("y,y+,U,u'\n0,100,16,1\n0.5,50,12,2\n1,0,0,0", true),
            ("y,y+,y*,<u+>,{u+},<u'2>\n0,0,0,0,0,0\n0.5,50,40,12,12,4\n1,100,90,16,16,1", false),
            ("% Column 1: y+ (=100*yc)\n% Column 2: <u>\n% Column 3: rms(u)\n0 0 0\n50 12 2\n100 16 1", true),
            ("Re_tau = 100\n y+ U\n0 0\n50 12\n100 16\n\nStresses\n j y+ uu\n1 0 0\n2 50 4\n3 100 1", false),
            ("# y y+ U\n0 0 0\n0.5 50 12\n1 100 16\n# y+ u' v'\n0 0 0\n50 2 1\n100 1 1", true),
            ("Re_tau\n100\ny+,U,uu\n0,0,0\n50,12,4\n100,16,1", false),
            ("# Re_b Re_tau\n# 1500 100\n# y+ U uu\n0 0 0\n50 12 4\n100 16 1", false),
            ("Ma,Re_tau\n0,100\n\ny+,U,uu\n0,0,0\n50,12,4\n100,16,1", false),
            ("# nu ReTau\n0.01 100\n# y U uu\n0 0 0\n0.5 12 4\n# y U uu\n1 16 1", false),
            ("% y/delta  y^+  U  u'u'\n%------\n0 0 0 0\n0.5 50 12 4\n0.9 90 15.84 1", false),
        ] {
            let data = Data::parse(text, "profile.csv").unwrap();
            assert_eq!(data.holds_rms, holds_rms);
            assert!((data.re_tau.unwrap() - 100.0).abs() < 1e-10, "{text}");
            assert!((data.curves[&Quantity::Mean].at(0.25) - 7.0).abs() < 1e-10, "{text}");
            assert!((data.curves[&Quantity::Variance(0)].at(0.5) - 4.0).abs() < 1e-10, "{text}");
        }
    }

    #[test]
    fn reads_stacked_tables_and_parameters() {
        let read =
            |name| Data::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/faults").join(name)).unwrap();
        let (stacked, with_parameters) = (read("two-tables.dat"), read("parameters-first.csv"));
        assert_eq!([stacked.re_tau, with_parameters.re_tau], [Some(180.0); 2]);
        for (quantity, value) in
            [(Quantity::Mean, 10.49798), (Quantity::Variance(1), 1.19775), (Quantity::ShearStress, -0.25311)]
        {
            assert!((stacked.curves[&quantity].at(14.90197 / 180.0) - value).abs() < 1e-10);
        }
        assert!((with_parameters.curves[&Quantity::Mean].at(0.5) - 16.8).abs() < 1e-10);
    }

    #[test]
    fn names_what_is_wrong_with_the_heights() {
        for (text, cause) in [
            ("y+,U\n0,0\n90,15\n180,18", "Re_tau = 180"),
            ("y,U\n0,0\n90,15\n180,18", "runs from 0 to 180"),
            ("y,U\n0,0\n0.2,15\n0.4,18", "is whole"),
            ("y,U\n0,9\n0.5,15\n1,18", "`U` is 9 at the wall"),
            ("# Re_tau = 180\ny,U\n0.001,9\n0.5,15\n1,18", "`U` is 9 at the wall"),
            ("y,U,v_rms\n0,0,0.7\n0.5,15,0.8\n1,18,0.6", "`v_rms` is 0.7 at the wall"),
            ("y,y+,U\n0,0,0\n0.5,90,9\n1,180,18\ny,y+,uu\n0,0,0\n0.5,200,2\n1,400,1", "Re_tau = 180 and 400"),
            ("y,U\n0,0\n0.5,9\n1,18\ny,uu\n0,0\n0.5,2", "the table from line 5"),
            ("y,U\n0,0\n1,15\n1,18", "two different rows"),
        ] {
            let message = Data::parse(text, "profile.csv").unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
