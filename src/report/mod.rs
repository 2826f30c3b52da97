//! A comparison of runs with DNS, as a table, JSON, CSV, figures or an HTML page.

pub mod csv;
pub mod figures;
pub mod html;
pub mod json;
pub mod table;
