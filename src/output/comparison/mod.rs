//! A comparison of runs with DNS, as a table, JSON, CSV or an HTML report.

pub mod csv;
pub mod json;
pub mod report;
pub mod table;
