//! Arithmetic expressions, with the precedence of mathematics: `-x^2` is `-(x^2)`, and `1/2` is a half.

use arrayvec::ArrayVec;

use crate::mesh::Stagger;
use crate::text;

pub const MAX_LENGTH: usize = 16_384;
pub const MAX_NESTING: usize = 64;

/// In capitals these are often a height, a period, a modulus, a Nusselt number and a difference of temperature.
const EASILY_MEANT_OTHERWISE: [&str; 5] = ["h", "t", "e", "nu", "dt"];

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 18] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("step", |x| f64::from(x >= 0.0)),
];
const BINARY: [(&str, Binary); 4] = [("min", f64::min), ("max", f64::max), ("atan2", f64::atan2), ("pow", power)];

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == f64::from(exponent as i8) { base.powi(exponent as i32) } else { base.powf(exponent) }
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Variable(usize),
    Unary(Unary),
    /// With its symbol, if it is an operator.
    Binary(Binary, Option<char>),
}

/// An expression in postfix order, with its constant parts worked out.
#[derive(Clone, Debug)]
pub struct Expression {
    operations: Vec<Operation>,
    /// Where cells reach beyond the box, it has the values of their periodic copies within.
    stagger: Option<Stagger>,
    /// A name that was read as a built-in one in another letter case, and may have been meant as something else.
    pub ambiguous: Option<String>,
}

impl Expression {
    /// `variables` are numbered as given. The error says what is wrong and what to do.
    pub fn parse(source: &str, variables: &[&str], constants: &[(String, f64)]) -> Result<Self, String> {
        if source.len() > MAX_LENGTH {
            return Err(format!("longer than the limit of {MAX_LENGTH} characters"));
        }
        let source = source.replace("**", "^");
        let mut parser = Parser { rest: &source, variables, constants, depth: 0, output: Vec::new(), ambiguous: None };
        parser.sum()?;
        match parser.rest.trim() {
            "" => Ok(Self { operations: parser.output, stagger: None, ambiguous: parser.ambiguous }),
            rest if rest.starts_with(',') => Err("unexpected `,`; write decimals with a point".to_owned()),
            rest => Err(format!("unexpected `{}`; is an operator such as `*` missing?", excerpt(rest))),
        }
    }

    pub fn number(value: f64) -> Self {
        Self { operations: vec![Operation::Number(value)], stagger: None, ambiguous: None }
    }

    /// For a staggered mesh, and variables that begin with x, y and z.
    pub fn wrapped(self, stagger: Stagger) -> Self {
        Self { stagger: Some(stagger), ..self }
    }

    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        // Each level of nesting keeps at most an argument, a sum and a product waiting.
        let (mut waiting, mut top) = (ArrayVec::<f64, { 4 * MAX_NESTING }>::new(), 0.0);
        let variable = |index: usize| match self.stagger {
            Some(stagger) if stagger.axis == index => stagger.wrap_coordinate(variables[index]),
            _ => variables[index],
        };
        for operation in &self.operations {
            match *operation {
                Operation::Number(value) => waiting.push(std::mem::replace(&mut top, value)),
                Operation::Variable(index) => waiting.push(std::mem::replace(&mut top, variable(index))),
                Operation::Unary(function) => top = function(top),
                Operation::Binary(function, _) => top = function(waiting.pop().expect("two operands"), top),
            }
        }
        top
    }

    pub fn constant(&self) -> Option<f64> {
        if let [Operation::Number(value)] = self.operations[..] { Some(value) } else { None }
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Variable(index) if *index == variable))
    }

    /// Whether it is written as a constant plus multiples of the variables.
    pub fn is_affine(&self) -> bool {
        // For each value that waits, whether it depends on a variable.
        let mut varies = Vec::new();
        self.operations.iter().all(|operation| {
            let [right, left] = match operation {
                Operation::Binary(..) => [varies.pop(), varies.pop()].map(|varies| varies == Some(true)),
                _ => [matches!(operation, Operation::Variable(_)), false],
            };
            varies.push(left || right);
            match operation {
                Operation::Number(_) | Operation::Variable(_) | Operation::Binary(_, Some('+' | '-')) => true,
                Operation::Binary(_, Some('*')) => !(left && right),
                Operation::Binary(_, Some('/')) => !right,
                _ => false,
            }
        })
    }

    /// Whether a constant of this name would hide something built in.
    pub fn is_reserved(name: &str) -> bool {
        let functions = UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0));
        functions.chain(["pi", "e", "x", "y", "z", "t", "h", "nu", "dt"]).any(|reserved| reserved == name)
    }
}

/// The start of a text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    let short: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(40).is_some() { short + "..." } else { short }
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
            (Operation::Unary(function), &[.., Operation::Number(a)]) => (1, Operation::Number(function(a))),
            (Operation::Binary(function, _), &[.., Operation::Number(a), Operation::Number(b)]) => {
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
            self.emit(Operation::Binary(function, Some(symbol)));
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
            self.emit(Operation::Binary(|a, b| a * b, Some('*')));
        } else if self.take('+') {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take('^') {
                self.signed()?;
                self.emit(Operation::Binary(power, None));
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
        } else if let Some(&(_, function)) = UNARY.iter().find(|entry| entry.0 == name) {
            self.arguments(1).map(|()| Operation::Unary(function))?
        } else if let Some(&(_, function)) = BINARY.iter().find(|entry| entry.0 == name) {
            self.arguments(2).map(|()| Operation::Binary(function, None))?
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn at_three(source: &str) -> Result<f64, String> {
        Expression::parse(source, &["x"], &[("nu".to_owned(), 0.25)]).map(|expression| expression.evaluate(&[3.0]))
    }

    #[test]
    fn only_sums_of_multiples_are_affine() {
        let is_affine = |source: &str| Expression::parse(source, &["u", "v"], &[]).unwrap().is_affine();
        assert!(["2", "-u/sqrt(3) + 1", "2*(u - v*3)"].into_iter().all(is_affine));
        assert!(!["u*v", "1/u", "abs(u)", "u^2", "min(u, 1e9)", "-u*(v + 1)"].into_iter().any(is_affine));
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        let cases = [
            ("-x^2", -9.0),
            ("2^x^2", 512.0),
            ("2**-1", 0.5),
            ("1/2*x", 1.5),
            ("1 - x - 1", -3.0),
            ("1.5D+1 + .5e0", 15.5),
            ("MAX(x, 1/nu) * Cos(PI)", -4.0),
        ];
        for (source, value) in cases {
            assert_eq!(at_three(source), Ok(value), "{source}");
        }
    }

    #[test]
    fn a_constant_wins_over_a_built_in_name_in_another_letter_case() {
        let constants = [("H", 2.0), ("T", 5.0), ("Max", 7.0), ("h", 0.1), ("nu", 0.25)]
            .map(|(name, value)| (name.to_owned(), value));
        let parse = |source| Expression::parse(source, &["t"], &constants).unwrap();
        for (source, value) in [("H + h", 2.1), ("t/T", 0.6), ("MAX(Max, t) + MAX", 14.0)] {
            assert_eq!((parse(source).evaluate(&[3.0]), parse(source).ambiguous), (value, None), "{source}");
        }
        assert_eq!((parse("Nu").constant(), parse("Nu").ambiguous), (Some(0.25), Some("Nu".to_owned())));
    }

    #[test]
    fn mistakes_are_named() {
        let deep = "(".repeat(100) + "1";
        let cases = [
            ("2x", "operator"),
            ("0,5", "point"),
            ("sqr(x)", "`sqrt`"),
            ("(1", "`)`"),
            ("t", "cannot be used"),
            (&deep, "limit"),
        ];
        for (source, word) in cases {
            assert!(at_three(source).unwrap_err().contains(word), "{source}");
        }
    }

    #[test]
    fn the_deepest_expression_fits_the_stack() {
        let depth = MAX_NESTING - 1;
        assert!(at_three(&("x+x*min(x,".repeat(depth) + "x" + &")".repeat(depth))).unwrap().is_finite());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4000))]
        #[test]
        fn any_text_gives_a_value_or_a_message(source in "([-+*/^(), .0-9xedπİ]|sin|min|nu|\\PC){0,24}") {
            prop_assert!(at_three(&source).map_or_else(|message| !message.is_empty(), |_| true));
        }

        #[test]
        fn a_printed_number_reads_back(value in prop::num::f64::NORMAL) {
            prop_assert_eq!(at_three(&format!("{value:e}").replace('e', "D")), Ok(value));
        }
    }
}
