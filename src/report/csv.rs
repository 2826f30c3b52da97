//! Profiles in wall units, with their errors and the DNS at the same y/h: one row per run and height.

use crate::error::{Error, Result};
use crate::reference::{Comparison, Quantity};

const COLUMNS: [(&str, Quantity); 5] = [
    ("u", Quantity::Mean),
    ("uu", Quantity::Variance(0)),
    ("vv", Quantity::Variance(1)),
    ("ww", Quantity::Variance(2)),
    ("uv", Quantity::ShearStress),
];

pub fn bytes(runs: &[Comparison]) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |row: Vec<String>| writer.write_record(row).map_err(|error| Error::other(error.to_string()));
    let names =
        COLUMNS.iter().flat_map(|(name, _)| ["plus", "plus_error", "plus_dns"].map(|end| format!("{name}_{end}")));
    write(
        ["run", "label", "re_tau", "u_tau", "y_over_h", "y_plus"].map(String::from).into_iter().chain(names).collect(),
    )?;
    for run in runs {
        if !run.derived.has_profiles() {
            return Err(Error::input("--csv needs the profiles of a box or an extrusion; use --json").at(&run.name));
        }
        let estimates = COLUMNS.map(|(_, quantity)| run.estimates(quantity).unwrap_or_default());
        for (row, [y, _]) in run.curve(Quantity::Mean).half().enumerate() {
            let mut numbers =
                [run.re_tau(), run.u_tau(), y * run.reach(), y * run.reach() * run.re_tau()].map(Some).to_vec();
            for ((_, quantity), estimates) in COLUMNS.iter().zip(&estimates) {
                let dns = run.reference.and_then(|dns| dns.curve(*quantity)).map(|curve| curve.at(y));
                numbers.extend([Some(estimates[row].value), estimates[row].error, dns]);
            }
            let numbers = numbers.into_iter().map(|number| {
                number.filter(|number| number.is_finite()).map_or(String::new(), |number| format!("{number:?}"))
            });
            write([inert(&run.name), inert(&run.record().label)].into_iter().chain(numbers).collect())?;
        }
    }
    writer.into_inner().map_err(|error| Error::other(error.to_string()))
}

/// Text that a spreadsheet will not take for a formula.
fn inert(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
