//! Working an expression out.

use super::{Expression, Node, Operator, Value};

/// What an expression's names stand for.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) reference: &'a dyn Fn(&str) -> Value,
    pub(crate) property: &'a dyn Fn(&str) -> Value,
    pub(crate) own: &'a Value,
    /// In days.
    pub(crate) today: f64,
}

impl<'a> Scope<'a> {
    /// One with no choice to filter, and no answer of its own.
    pub(crate) fn new(reference: &'a dyn Fn(&str) -> Value, today: f64) -> Self {
        Self { reference, property: &|_| Value::Nothing, own: &Value::Nothing, today }
    }
}

impl Operator {
    fn apply(self, left: &Value, right: &Value) -> Value {
        let test = |test: fn(&f64, &f64) -> bool| Value::Truth(test(&left.number(), &right.number()));
        let sum = |sum: fn(f64, f64) -> f64| Value::Number(sum(left.number(), right.number()));
        match self {
            Self::Or => Value::Truth(left.truth() || right.truth()),
            Self::And => Value::Truth(left.truth() && right.truth()),
            Self::Equal | Self::Unequal => Value::Truth(left.equals(right) == Some(self == Self::Equal)),
            Self::Less => test(f64::lt),
            Self::AtMost => test(f64::le),
            Self::Greater => test(f64::gt),
            Self::AtLeast => test(f64::ge),
            Self::Add => sum(|a, b| a + b),
            Self::Subtract => sum(|a, b| a - b),
            Self::Multiply => sum(|a, b| a * b),
            Self::Divide => sum(|a, b| a / b),
            Self::Remainder => sum(|a, b| a % b),
        }
    }
}

impl Node {
    pub(super) fn value(&self, scope: Scope<'_>) -> Value {
        match self {
            Self::Constant(value) => value.clone(),
            Self::Own => scope.own.clone(),
            Self::Reference(name) => (scope.reference)(name),
            Self::Property(name) => (scope.property)(name),
            Self::Negative(inner) => Value::Number(-inner.value(scope).number()),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.value(scope), |left, (operator, next)| operator.apply(&left, &next.value(scope)))
            }
            Self::Call(function, arguments) => {
                function.apply(arguments.iter().map(|argument| argument.value(scope)).collect(), scope.today)
            }
        }
    }
}

impl Expression {
    pub(crate) fn value(&self, scope: Scope<'_>) -> Value {
        self.0.value(scope)
    }
}
