//! Parses an expression by recursive descent.

use super::Shape::{Bends, Plain};
use super::{BINARY, Binary, Expression, MAX_NESTING, Operation, UNARY, excerpt, power};
use crate::text;

/// In capitals these are often a height, a period, a modulus, a Nusselt number and a difference of temperature.
const EASILY_MEANT_OTHERWISE: [&str; 5] = ["h", "t", "e", "nu", "dt"];

pub fn parse(source: &str, variables: &[&str], constants: &[(String, f64)]) -> Result<Expression, String> {
    let source = source.replace("**", "^");
    let mut parser = Parser { rest: &source, variables, constants, depth: 0, output: Vec::new(), ambiguous: None };
    parser.sum()?;
    match parser.rest.trim() {
        "" => Ok(Expression { operations: parser.output, stagger: None, ambiguous: parser.ambiguous }),
        rest if rest.starts_with(',') => Err("unexpected `,`; write decimals with a point".to_owned()),
        rest => Err(format!("unexpected `{}`; is an operator such as `*` missing?", excerpt(rest))),
    }
}

type Parsed = Result<(), String>;

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [&'a str],
    constants: &'a [(String, f64)],
    depth: usize,
    output: Vec<Operation>,
    ambiguous: Option<String>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, symbol: char) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, symbol: char) -> Parsed {
        if self.take(symbol) { Ok(()) } else { Err(format!("expected `{symbol}` {}", self.place())) }
    }

    fn place(&self) -> String {
        if self.rest.trim().is_empty() {
            "at the end".to_owned()
        } else {
            format!("before `{}`", excerpt(self.rest.trim()))
        }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn emit(&mut self, operation: Operation) {
        let (operands, folded) = match (operation, &self.output[..]) {
            (Operation::Unary(function, _), &[.., Operation::Number(a)]) => (1, Operation::Number(function(a))),
            (Operation::Binary(function, ..), &[.., Operation::Number(a), Operation::Number(b)]) => {
                (2, Operation::Number(function(a, b)))
            }
            _ => (0, operation),
        };
        self.output.truncate(self.output.len() - operands);
        self.output.push(folded);
    }

    /// Operands joined from the left by any of the operators.
    fn chain(&mut self, operators: [(char, Binary); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        operand(self)?;
        while let Some((symbol, function)) = operators.into_iter().find(|operator| self.take(operator.0)) {
            operand(self)?;
            self.emit(Operation::Binary(function, Some(symbol), Plain));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        let product = |parser: &mut Self| parser.chain([('*', |a, b| a * b), ('/', |a, b| a / b)], Self::signed);
        self.chain([('+', |a, b| a + b), ('-', |a, b| a - b)], product)
    }

    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(format!("nested deeper than the limit of {MAX_NESTING}"));
        }
        if self.take('-') {
            self.signed()?;
            self.emit(Operation::Number(-1.0));
            self.emit(Operation::Binary(|a, b| a * b, Some('*'), Plain));
        } else if self.take('+') {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take('^') {
                self.signed()?;
                self.emit(Operation::Binary(power, None, Bends));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        self.rest = self.rest.trim_start();
        match self.rest.chars().next() {
            Some('(') => self.arguments(1),
            Some('0'..='9' | '.') => self.number(),
            Some(c) if c.is_alphabetic() => self.name(),
            _ => Err(format!("expected a number, a name or `(` {}", self.place())),
        }
    }

    fn arguments(&mut self, count: usize) -> Parsed {
        for index in 0..count {
            self.expect(if index == 0 { '(' } else { ',' })?;
            self.sum()?;
        }
        self.expect(')')
    }

    fn number(&mut self) -> Parsed {
        let mut digits = self.take_while(|c| c.is_ascii_digit() || c == '.').to_owned();
        // Fortran writes `d` for `e`.
        if let Some(exponent) = self.rest.strip_prefix(['e', 'd', 'E', 'D']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
                self.rest = unsigned;
                digits = format!(
                    "{digits}e{}{}",
                    &exponent[..exponent.len() - unsigned.len()],
                    self.take_while(|c| c.is_ascii_digit())
                );
            }
        }
        self.emit(Operation::Number(digits.parse().map_err(|_| format!("`{}` is not a number", excerpt(&digits)))?));
        Ok(())
    }

    fn name(&mut self) -> Parsed {
        let written = self.take_while(|c| c.is_alphanumeric() || c == '_');
        // A constant wins over a built-in name that is written otherwise; a function is told by its bracket.
        let (lower, is_call) = (written.to_lowercase(), self.rest.trim_start().starts_with('('));
        let own = |entry: &&(String, f64)| entry.0 != lower && entry.0.to_lowercase() == lower;
        let constant = self.constants.iter().find(own).filter(|_| written != lower && !is_call);
        let name = constant.map_or(&lower[..], |entry| &entry.0);
        if name != written && name == lower && EASILY_MEANT_OTHERWISE.contains(&name) {
            self.ambiguous = Some(written.to_owned());
        }
        let built_in = [("pi", std::f64::consts::PI), ("π", std::f64::consts::PI), ("e", std::f64::consts::E)];
        let constants = || self.constants.iter().map(|(name, value)| (name.as_str(), *value)).chain(built_in);
        let operation = if let Some(index) = self.variables.iter().position(|&variable| variable == name) {
            Operation::Variable(index)
        } else if let Some((_, value)) = constants().find(|entry| entry.0 == name) {
            Operation::Number(value)
        } else if let Some(&(_, function, shape)) = UNARY.iter().find(|entry| entry.0 == name) {
            self.arguments(1).map(|()| Operation::Unary(function, shape))?
        } else if let Some(&(_, function, shape)) = BINARY.iter().find(|entry| entry.0 == name) {
            self.arguments(2).map(|()| Operation::Binary(function, None, shape))?
        } else if Expression::is_reserved(name) {
            return Err(format!("`{name}` cannot be used in this setting"));
        } else {
            let names = self.variables.iter().copied().chain(constants().map(|entry| entry.0));
            let known = names.chain(UNARY.iter().map(|entry| entry.0)).chain(BINARY.iter().map(|entry| entry.0));
            return Err(format!("unknown name `{}`; {}", excerpt(name), text::suggest(&excerpt(name), known)));
        };
        self.emit(operation);
        Ok(())
    }
}
