//! Arithmetic expressions, with the precedence of mathematics: `-x^2` is `-(x^2)`, and `1/2` is a half.

mod branches;
mod parser;

use arrayvec::ArrayVec;

use crate::mesh::Stagger;
use Shape::{Bends, Chooses, Jumps, Kinks, Plain, Waves};

pub const MAX_LENGTH: usize = 16_384;
pub const MAX_NESTING: usize = 64;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// How a function divides its arguments into branches, on each of which it is plain.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Plain,
    /// By its value.
    Jumps,
    /// By the sign of its argument.
    Kinks,
    /// By the sign of its first argument, which is where it has a peak or a front.
    Bends,
    /// By which of two arguments is the greater.
    Chooses,
    /// By the signs of both factors. Within a function, a product may have two zeros close together.
    Crosses,
    /// By quarter periods.
    Waves,
    /// Likewise, within a function that jumps or has a kink, which may keep only the crests.
    Crests,
}

const UNARY: [(&str, Unary, Shape); 18] = [
    ("sin", f64::sin, Waves),
    ("cos", f64::cos, Waves),
    ("tan", f64::tan, Waves),
    ("asin", f64::asin, Plain),
    ("acos", f64::acos, Plain),
    ("atan", f64::atan, Bends),
    ("sinh", f64::sinh, Plain),
    ("cosh", f64::cosh, Bends),
    ("tanh", f64::tanh, Bends),
    ("exp", f64::exp, Plain),
    ("ln", f64::ln, Plain),
    ("log", f64::ln, Plain),
    ("log10", f64::log10, Plain),
    ("sqrt", f64::sqrt, Plain),
    ("abs", f64::abs, Kinks),
    ("floor", f64::floor, Jumps),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }, Jumps),
    ("step", |x| f64::from(x >= 0.0), Jumps),
];
const BINARY: [(&str, Binary, Shape); 4] =
    [("min", f64::min, Chooses), ("max", f64::max, Chooses), ("atan2", f64::atan2, Bends), ("pow", power, Bends)];

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == f64::from(exponent as i8) { base.powi(exponent as i32) } else { base.powf(exponent) }
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Variable(usize),
    Unary(Unary, Shape),
    /// With its symbol, if it is an operator.
    Binary(Binary, Option<char>, Shape),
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
        parser::parse(source, variables, constants).map(Self::with_crossings)
    }

    pub fn number(value: f64) -> Self {
        Self { operations: vec![Operation::Number(value)], stagger: None, ambiguous: None }
    }

    /// For a staggered mesh, and variables that begin with x, y and z.
    pub fn wrapped(self, stagger: Stagger) -> Self {
        Self { stagger: Some(stagger), ..self }
    }

    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        self.evaluate_with(variables, |_, _, _| ())
    }

    /// `watch` sees each operation with its arguments and its value.
    fn evaluate_with(&self, variables: &[f64], mut watch: impl FnMut(&Operation, [f64; 2], f64)) -> f64 {
        // Each level of nesting keeps at most an argument, a sum and a product waiting.
        let (mut waiting, mut top) = (ArrayVec::<f64, { 4 * MAX_NESTING }>::new(), 0.0);
        let variable = |index: usize| match self.stagger {
            Some(stagger) if stagger.axis == index => stagger.wrap_coordinate(variables[index]),
            _ => variables[index],
        };
        for operation in &self.operations {
            let mut arguments = [top; 2];
            match *operation {
                Operation::Number(value) => waiting.push(std::mem::replace(&mut top, value)),
                Operation::Variable(index) => waiting.push(std::mem::replace(&mut top, variable(index))),
                Operation::Unary(function, _) => top = function(top),
                Operation::Binary(function, ..) => {
                    arguments[0] = waiting.pop().expect("two operands");
                    top = function(arguments[0], top);
                }
            }
            watch(operation, arguments, top);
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
                Operation::Number(_) | Operation::Variable(_) | Operation::Binary(_, Some('+' | '-'), _) => true,
                Operation::Binary(_, Some('*'), _) => !(left && right),
                Operation::Binary(_, Some('/'), _) => !right,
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
