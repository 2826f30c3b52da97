//! Typed reading of one TOML table, with messages that say where, what, and what to do.

use std::cell::{Cell, RefCell};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::document::{Item, Value};
use super::expression::{Expression, excerpt};
use crate::error::{Error, Result};
use crate::mesh::{Mesh, Stagger};
use crate::text::{canonical, suggest};

/// The values that a number may take, and how to say so.
#[derive(Clone, Copy)]
pub struct Allowed(pub fn(f64) -> bool, pub &'static str);

pub const ANY: Allowed = Allowed(|x| x.abs() <= 1e30, "a number of at most 1e30 in size");
pub const POSITIVE: Allowed = Allowed(|x| (1e-30..=1e30).contains(&x), "above zero (from 1e-30 to 1e30)");
pub const NOT_NEGATIVE: Allowed = Allowed(|x| x == 0.0 || POSITIVE.0(x), "zero or above (up to 1e30)");

/// What all tables of one case share.
#[derive(Default)]
pub struct Context {
    /// Relative paths in the file start here.
    folder: PathBuf,
    constants: RefCell<Vec<(String, f64)>>,
    /// Those of `[constants]`, as they are written.
    pub spellings: RefCell<Vec<(String, f64)>>,
    /// Every setting that has an effect, with defaults filled in and numbers worked out.
    pub resolved: RefCell<toml::Table>,
    pub warnings: RefCell<Vec<String>>,
    /// That of the mesh, once it is read.
    pub stagger: Cell<Option<Stagger>>,
    /// The file's mesh, if another rank has read it. That rank has then made the checks of the mesh too.
    pub handed_mesh: RefCell<Option<Mesh>>,
    pub is_checked: bool,
    /// Whether `t` is the constant zero.
    is_frozen: bool,
}

impl Context {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self { folder, ..Self::default() }
    }

    pub fn with_mesh(self, mesh: Option<Mesh>) -> Self {
        Self { is_checked: mesh.is_some(), handed_mesh: mesh.into(), ..self }
    }

    pub fn at_time_zero(self) -> Self {
        self.define("t", 0.0);
        Self { is_frozen: true, ..self }
    }

    /// Gives a constant to all expressions that are read from here on.
    pub fn define(&self, name: &str, value: f64) {
        self.constants.borrow_mut().push((name.to_owned(), value));
    }

    /// Whether a constant of the user's hides this variable. Only the one-letter names tell `U` from `u`.
    fn hides(&self, variable: &str) -> bool {
        let is_alike =
            |written: &str| written == variable || (variable.len() > 1 && written.eq_ignore_ascii_case(variable));
        self.spellings.borrow().iter().any(|(written, _)| is_alike(written))
    }

    fn parse(&self, source: &str, variables: &[&str]) -> std::result::Result<Expression, String> {
        // A hidden variable keeps its place, under a name that cannot be written.
        let is_hidden = |name: &str| self.hides(name) || (self.is_frozen && name == "t");
        let variables: Vec<&str> = variables.iter().map(|&name| if is_hidden(name) { "" } else { name }).collect();
        // Beside the variable `u`, the constant `U` has to be known as it is written.
        let (mut constants, spellings) = (self.constants.borrow().clone(), self.spellings.borrow());
        let is_beside = |written: &str| variables.iter().any(|name| name.eq_ignore_ascii_case(written));
        constants.extend(spellings.iter().filter(|(written, _)| is_beside(written)).cloned());
        let expression = Expression::parse(source, &variables, &constants)?;
        Ok(self.stagger.get().into_iter().fold(expression, Expression::wrapped))
    }
}

/// A table, which may be absent from the file.
pub struct Table<'a> {
    pub context: &'a Context,
    path: Vec<String>,
    item: Option<&'a Item>,
    place: &'a str,
}

impl<'a> Table<'a> {
    pub fn root(context: &'a Context, item: &'a Item, keys: &[&str]) -> Result<Self> {
        Self { context, path: Vec::new(), item: Some(item), place: &item.place }.only(keys)
    }

    fn only(self, keys: &[&str]) -> Result<Self> {
        match self.keys().find(|name| !keys.iter().any(|key| canonical(key) == canonical(name))) {
            None => Ok(self),
            Some(name) => {
                let (short, hint) = (excerpt(name), suggest(&excerpt(name), keys.iter().copied()));
                let what = match self.path.is_empty() {
                    true => format!("table or key `{short}`"),
                    false => format!("key `{short}` in [{}]", self.path.join(".")),
                };
                Err(Error::input(format!("unknown {what}; {hint}")).at(self.place_of(name)))
            }
        }
    }

    /// A table whose keys are the user's own.
    pub fn open_table(&self, key: &str) -> Result<Table<'a>> {
        let item = self.get(key);
        if item.is_some_and(|item| !matches!(item.value, Value::Table(_))) {
            return Err(self.error(key, "must be a table of keys and values"));
        }
        let path = [&self.path[..], &[key.to_lowercase()]].concat();
        Ok(Table { context: self.context, path, item, place: self.place_of(key) })
    }

    /// A table that may have only these keys.
    pub fn table(&self, key: &str, keys: &[&str]) -> Result<Table<'a>> {
        self.open_table(key)?.only(keys)
    }

    pub fn exists(&self) -> bool {
        self.item.is_some()
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.item.into_iter().flat_map(Item::entries).map(|entry| entry.0.as_str())
    }

    pub fn get(&self, key: &str) -> Option<&'a Item> {
        self.item?.get(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn place_of(&self, key: &str) -> &'a str {
        self.get(key).map_or(self.place, |item| &item.place)
    }

    pub fn name(&self, key: &str) -> String {
        excerpt(&[&self.path[..], &[key.to_owned()]].concat().join("."))
    }

    pub fn error(&self, key: &str, message: impl std::fmt::Display) -> Error {
        Error::input(format!("`{}` {message}", self.name(key))).at(self.place_of(key))
    }

    pub fn warn(&self, key: &str, message: impl std::fmt::Display) {
        let (mut warnings, warning) = (self.context.warnings.borrow_mut(), self.error(key, message).to_string());
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Reports those of `keys` that are given although they change nothing.
    pub fn ignore(&self, keys: &[&str], reason: &str) {
        keys.iter().filter(|key| self.has(key)).for_each(|key| self.warn(key, format!("has no effect {reason}")));
    }

    /// The one that is given of keys that exclude each other. One from `--set` displaces the file's.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<Option<&'static str>> {
        let given = |overriding: bool| -> Vec<&'static str> {
            keys.iter().copied().filter(|key| self.has(key) && self.is_override(key) == overriding).collect()
        };
        match (if given(true).is_empty() { given(false) } else { given(true) })[..] {
            [first, second, ..] => Err(self.error(second, format!("and `{first}` exclude each other; keep one"))),
            ref given => Ok(given.first().copied()),
        }
    }

    /// Whether `--set` gave a key, or a key within it.
    pub fn is_override(&self, key: &str) -> bool {
        self.get(key).is_some_and(|item| item.is_override() || item.entries().iter().any(|entry| entry.1.is_override()))
    }

    pub fn require<T>(&self, key: &str, value: Option<T>, example: &str) -> Result<T> {
        value.ok_or_else(|| self.error(key, format!("is missing; add it, as in `{key} = {example}`")))
    }

    /// Notes a setting in the resolved case.
    pub fn record<T: Into<toml::Value> + Clone>(&self, key: &str, value: T) -> T {
        let mut resolved = self.context.resolved.borrow_mut();
        let table = self.path.iter().fold(&mut *resolved, |table, name| {
            table
                .entry(name)
                .or_insert_with(|| toml::Table::new().into())
                .as_table_mut()
                .expect("the path leads through tables")
        });
        table.insert(key.to_owned(), value.clone().into());
        value
    }

    pub fn expression_of(&self, key: &str, item: &Item, variables: &[&str]) -> Result<(Expression, toml::Value)> {
        let (expression, source) = match &item.value {
            Value::Number(value) => (Expression::number(*value), ""),
            Value::Text(source) => {
                let parsed = self.context.parse(source, variables);
                (parsed.map_err(|why| self.error(key, format!("= \"{}\": {why}", excerpt(source))))?, source.as_str())
            }
            _ => return Err(self.error(key, "must hold a number, or an expression in quotes")),
        };
        if let Some(name) = &expression.ambiguous {
            let read = format!("has `{name}`, which is read as the built-in `{}`", name.to_lowercase());
            self.warn(key, format!("{read}; write that in lower case, or define `{name}` in [constants]"));
        }
        let words = source.split(|c: char| !c.is_alphanumeric() && c != '_');
        for name in variables.iter().filter(|name| words.clone().any(|word| word.eq_ignore_ascii_case(name))) {
            if self.context.hides(name) {
                let read = format!("has `{name}`, which is read as your constant and not as the built-in variable");
                self.warn(key, format!("{read}; give the constant another name"));
            }
        }
        match expression.constant() {
            Some(value) if !value.is_finite() => Err(self.error(key, format!("is {value}; it must be finite"))),
            Some(value) => Ok((expression, value.into())),
            None => Ok((expression, source.into())),
        }
    }

    pub fn expression(&self, key: &str, variables: &[&str]) -> Result<Option<Expression>> {
        let Some(item) = self.get(key) else { return Ok(None) };
        let (expression, source) = self.expression_of(key, item, variables)?;
        self.record(key, source);
        Ok(Some(expression))
    }

    pub fn number_of(&self, key: &str, item: &Item, Allowed(holds, words): Allowed) -> Result<f64> {
        let value = self.expression_of(key, item, &[])?.0.evaluate(&[]);
        if holds(value) { Ok(value) } else { Err(self.error(key, format!("is {value:?}; it must be {words}"))) }
    }

    pub fn number(&self, key: &str, allowed: Allowed) -> Result<Option<f64>> {
        self.get(key).map(|item| Ok(self.record(key, self.number_of(key, item, allowed)?))).transpose()
    }

    pub fn number_or(&self, key: &str, allowed: Allowed, default: f64) -> Result<f64> {
        Ok(self.record(key, self.number(key, allowed)?.unwrap_or(default)))
    }

    pub fn count(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let Some(item) = self.get(key) else { return Ok(None) };
        let value = self.number_of(key, item, ANY)?;
        // An expression such as "1/dt" is whole only to round-off.
        let value = if (value - value.round()).abs() <= 1e-12 * value { value.round() } else { value };
        if value.fract() != 0.0 || value < 0.0 || !range.contains(&(value as u64)) {
            return Err(self.error(
                key,
                format!("is {value}; it must be a whole number from {} to {}", range.start(), range.end()),
            ));
        }
        Ok(Some(self.record(key, value as i64) as u64))
    }

    pub fn count_or(&self, key: &str, range: RangeInclusive<u64>, default: u64) -> Result<u64> {
        Ok(self.record(key, self.count(key, range)?.unwrap_or(default) as i64) as u64)
    }

    /// None if it is not given.
    pub fn given_flag(&self, key: &str) -> Result<Option<bool>> {
        match self.get(key).map(|item| &item.value) {
            None => Ok(None),
            Some(Value::Flag(flag)) => Ok(Some(*flag)),
            Some(Value::Text(word)) if ["true", "false"].contains(&canonical(word).as_str()) => {
                Ok(Some(canonical(word) == "true"))
            }
            Some(_) => Err(self.error(key, "must be true or false")),
        }
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.record(key, self.given_flag(key)?.unwrap_or(false)))
    }

    /// A flag that the resolved case has only if it is true, since stored cases may lack it.
    pub fn is_set(&self, key: &str) -> Result<bool> {
        Ok(self.given_flag(key)? == Some(true) && self.record(key, true))
    }

    /// The text of a key, or a number as text.
    pub fn text(&self, key: &str) -> Result<Option<String>> {
        match self.get(key).map(|item| &item.value) {
            None => Ok(None),
            Some(Value::Text(text)) => Ok(Some(text.clone())),
            Some(Value::Number(number)) => Ok(Some(number.to_string())),
            Some(_) => Err(self.error(key, "must be a name in quotes")),
        }
    }

    /// Whether a key holds this word.
    pub fn is(&self, key: &str, word: &str) -> bool {
        matches!(self.get(key), Some(Item { value: Value::Text(text), .. }) if canonical(text) == word)
    }

    /// One of several words, of which the first is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let word = self.text(key)?.unwrap_or_else(|| choices[0].0.to_owned());
        let Some(&(name, value)) = choices.iter().find(|choice| choice.0 == canonical(&word)) else {
            let word = excerpt(&word);
            return Err(self
                .error(key, format!("cannot be `{word}`; {}", suggest(&word, choices.iter().map(|choice| choice.0)))));
        };
        self.record(key, name);
        Ok(value)
    }

    /// A path, relative to the case file, or to the working folder if `--set` gave it.
    pub fn path(&self, key: &str) -> Result<Option<PathBuf>> {
        let folder = if self.is_override(key) { Path::new("") } else { &self.context.folder };
        Ok(self.text(key)?.map(|text| folder.join(self.record(key, text))))
    }

    pub fn list(&self, key: &str) -> Result<Option<&'a [Item]>> {
        match self.get(key).map(|item| &item.value) {
            None => Ok(None),
            Some(Value::List(items)) => Ok(Some(items)),
            Some(_) => Err(self.error(key, "must be a list in square brackets")),
        }
    }

    pub fn numbers_of(&self, key: &str, items: &[Item]) -> Result<Vec<f64>> {
        items.iter().map(|item| self.number_of(key, item, ANY)).collect()
    }

    pub fn numbers(&self, key: &str) -> Result<Option<Vec<f64>>> {
        self.list(key)?.map(|items| Ok(self.record(key, self.numbers_of(key, items)?))).transpose()
    }
}
