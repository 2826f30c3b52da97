//! Vector and scalar functions of space and time in a case.

use super::expression::Expression;
use super::table::Table;
use crate::error::Result;
use crate::space::{Branch, Function, Prescribed};

/// Up to three expressions in x, y, z and t.
#[derive(Clone)]
pub struct Formula(pub Vec<Expression>);

impl Formula {
    pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

    pub fn read(table: &Table, key: &str, dim: usize) -> Result<Option<Self>> {
        let Some(items) = table.list(key)? else { return Ok(None) };
        if items.len() != dim {
            return Err(table.error(key, format!("has {} components; this mesh needs {dim}", items.len())));
        }
        let parsed: Result<Vec<_>> =
            items.iter().map(|item| table.expression_of(key, item, &Self::VARIABLES)).collect();
        let (expressions, sources): (Vec<_>, Vec<_>) = parsed?.into_iter().unzip();
        table.record(key, sources);
        Ok(Some(Self(expressions)))
    }

    /// One expression.
    pub fn read_scalar(table: &Table, key: &str) -> Result<Option<Self>> {
        Ok(table.expression(key, &Self::VARIABLES)?.map(|expression| Self(vec![expression])))
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(|expression| expression.constant() == Some(0.0))
    }

    pub fn uses(&self, variable: &str) -> bool {
        let index = Self::VARIABLES.iter().position(|&name| name == variable);
        index.is_some_and(|index| self.0.iter().any(|e| e.uses(index)))
    }

    /// Each component, if it is the same everywhere and at all times.
    pub fn constants(&self) -> [Option<f64>; 3] {
        [0, 1, 2].map(|c| self.0.get(c).map_or(Some(0.0), Expression::constant))
    }

    pub fn prescribed(&self) -> Prescribed {
        let moves = self.constants().map(|c| c != Some(0.0));
        Prescribed { function: self.function(), branch: self.branch(), steady: !self.uses("t"), moves }
    }

    /// None unless it jumps, or has a kink, a peak or a front, in space.
    pub fn branch(&self) -> Option<Branch> {
        let parts: Vec<Expression> = self.0.iter().filter(|part| part.has_branches(&[0, 1, 2])).cloned().collect();
        (!parts.is_empty()).then(|| -> Branch {
            Box::new(move |[x, y, z], t| {
                parts.iter().fold(0, |mark, part| mark.rotate_left(21) ^ part.read(&[x, y, z, t]).bend)
            })
        })
    }

    pub fn function(&self) -> Function {
        let expressions = self.0.clone();
        Box::new(move |[x, y, z], t| [0, 1, 2].map(|c| expressions.get(c).map_or(0.0, |e| e.evaluate(&[x, y, z, t]))))
    }
}
