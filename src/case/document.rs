//! A case file as a tree in which every value knows where it was written.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::expression::{Expression, excerpt};
use crate::error::{Error, Result};
use crate::text::canonical;

/// Bare values that TOML refuses are put in quotes, one by one, up to this many.
const MAX_REPAIRS: usize = 200;

#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Item>),
    Table(Vec<(String, Item)>),
}

#[derive(Clone, Debug)]
pub struct Item {
    pub value: Value,
    /// `file:line`, or the `--set` that gave it.
    pub place: String,
}

impl Item {
    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries().iter().find(|entry| canonical(&entry.0) == canonical(key)).map(|entry| &entry.1)
    }

    pub fn entries(&self) -> &[(String, Item)] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    pub fn is_override(&self) -> bool {
        self.place.starts_with("--set ")
    }
}

fn convert(value: &Spanned<DeValue>, place: &dyn Fn(usize) -> String, start: usize) -> Result<Item> {
    let value = match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(n) => {
            Value::Number(i128::from_str_radix(n.as_str(), n.radix()).map_or(f64::NAN, |n| n as f64))
        }
        DeValue::Float(x) => Value::Number(x.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Datetime(moment) => Value::Text(moment.to_string()),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| convert(item, place, item.span().start)).collect::<Result<_>>()?)
        }
        DeValue::Table(table) => table_of(table, place)?,
    };
    Ok(Item { value, place: place(start) })
}

fn table_of(table: &DeTable, place: &dyn Fn(usize) -> String) -> Result<Value> {
    let (mut entries, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for (key, value) in table {
        if !seen.insert(canonical(key.get_ref())) {
            let message = format!("`{}` is given twice, in different spellings; keep one", excerpt(key.get_ref()));
            return Err(Error::input(message).at(place(key.span().start)));
        }
        entries.push((key.get_ref().to_string(), convert(value, place, key.span().start)?));
    }
    Ok(Value::Table(entries))
}

/// The bare value around a syntax error, if it is one that people type: `1D-3`, `.5`, `1/180` or `True`.
fn bare_value(text: &str, at: usize) -> Option<std::ops::Range<usize>> {
    let outside = |c: char| !(c.is_ascii_alphanumeric() || "+-*/^.".contains(c));
    let (before, after) = text.split_at_checked(at)?;
    let range = before.trim_end_matches(|c| !outside(c)).len()..at + after.find(outside).unwrap_or(after.len());
    let word = &text[range.clone()];
    let readable =
        Expression::parse(word, &[], &[]).is_ok() || ["true", "false"].contains(&word.to_lowercase().as_str());
    (readable && text[..range.start].trim_end().ends_with(['=', '[', ','])).then_some(range)
}

fn has_decimal_comma(line: &str) -> bool {
    line.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
}

/// Parses TOML. `place` names a line of it.
pub fn parse(text: &str, place: &dyn Fn(usize) -> String) -> Result<Item> {
    let (mut text, mut repairs) = (text.to_owned(), 0);
    loop {
        let ends: Vec<usize> = text.match_indices('\n').map(|found| found.0).collect();
        let line = |offset: usize| ends.partition_point(|&end| end < offset);
        let error = match DeTable::parse(&text) {
            Ok(table) => {
                return Ok(Item { value: table_of(table.get_ref(), &|at| place(line(at) + 1))?, place: place(1) });
            }
            Err(error) => error,
        };
        let at = error.span().map_or(0, |span| span.start);
        match bare_value(&text, at).filter(|_| repairs < MAX_REPAIRS) {
            Some(range) => text.replace_range(range.clone(), &format!("\"{}\"", &text[range])),
            None => {
                let written = text.lines().nth(line(at)).unwrap_or("").trim();
                let remedy = match has_decimal_comma(written) {
                    true => "write decimals with a point",
                    false => "write `key = value`, with words and expressions in straight quotes",
                };
                let message = format!("{} in `{}`; {remedy}", error.message().replace('\n', ", "), excerpt(written));
                return Err(Error::input(message).at(place(line(at) + 1)));
            }
        }
        repairs += 1;
    }
}

/// Applies one `KEY=VALUE`. A value that is not TOML is taken as text, so that `model.name=ns-omega` needs no quotes.
pub fn set(root: &mut Item, assignment: &str) -> Result<()> {
    let place = format!("--set {}", excerpt(assignment));
    let fail = |message: &str| Error::input(message).at(&place);
    let (path, written) = assignment.split_once('=').ok_or_else(|| fail("write KEY=VALUE, as in time.end=2"))?;
    let new = match parse(&format!("value = {written}"), &|_| place.clone()) {
        Ok(parsed) if parsed.entries().len() == 1 => parsed.entries()[0].1.clone(),
        Err(error) if written.trim_start().starts_with(['[', '{']) => return Err(error),
        _ => Item { value: Value::Text(written.trim().to_owned()), place: place.clone() },
    };
    if path.split('.').count() > 4 {
        return Err(fail("no key has that many parts; write it as in mesh.x.cells=4"));
    }
    let mut item = root;
    for key in path.split('.') {
        let Value::Table(entries) = &mut item.value else { return Err(fail("only a table has keys")) };
        let index = entries.iter().position(|entry| canonical(&entry.0) == canonical(key)).unwrap_or_else(|| {
            entries.push((key.trim().to_owned(), Item { value: Value::Table(Vec::new()), place: place.clone() }));
            entries.len() - 1
        });
        item = &mut entries[index].1;
    }
    *item = new;
    Ok(())
}
