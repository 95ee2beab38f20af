//! The numbers that a constraint lets through, which give a question its range.

use super::{Expression, Function, Node, Operator, Scope, Value};

/// More stretches than this are taken as one.
const MOST_STRETCHES: usize = 64;
const EVERYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What is known while a constraint is read.
pub struct Bounds<'a> {
    /// The range of another question, if it has one.
    pub range_of: &'a dyn Fn(&str) -> Option<[f64; 2]>,
    /// The first and the last day on which the form may be filled in.
    pub days: [f64; 2],
    /// Whether the answer is a whole number.
    pub whole: bool,
}

fn hull(all: &[[f64; 2]]) -> [f64; 2] {
    all.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], next| [low.min(next[0]), high.max(next[1])])
}

fn is_own(node: &Node) -> bool {
    match node {
        Node::Call(Function::Number | Function::Int | Function::Date, arguments) => is_own(&arguments[0]),
        node => matches!(node, Node::Own),
    }
}

impl Bounds<'_> {
    /// The least and the most that `node` comes to, with all that it names at one end of its range or at the other.
    fn span(&self, node: &Node) -> Option<[f64; 2]> {
        let [one, other] = [0, 1].map(|end| {
            let reference = |name: &str| (self.range_of)(name).map_or(Value::EMPTY, |range| Value::Number(range[end]));
            node.value(Scope::new(&reference, self.days[end])).number()
        });
        // A condition or a difference need not be least at an end.
        let all = node.all();
        let references = all.iter().filter(|node| matches!(node, Node::Reference(_))).count();
        let is_plain =
            references <= 1 && !all.iter().any(|node| matches!(node, Node::Call(Function::If, _) | Node::Own));
        (is_plain && one.is_finite() && other.is_finite()).then(|| [one.min(other), one.max(other)])
    }

    /// What `. operator other` allows.
    fn compared(&self, operator: Operator, other: &Node) -> [f64; 2] {
        let Some([low, high]) = self.span(other) else { return EVERYTHING };
        let whole = |rounded: f64, exact: f64| if self.whole { rounded } else { exact };
        match operator {
            Operator::Equal => [low, high],
            Operator::Less => [f64::NEG_INFINITY, whole(high.ceil() - 1.0, high)],
            Operator::AtMost => [f64::NEG_INFINITY, whole(high.floor(), high)],
            Operator::Greater => [whole(low.floor() + 1.0, low), f64::INFINITY],
            Operator::AtLeast => [whole(low.ceil(), low), f64::INFINITY],
            _ => EVERYTHING,
        }
    }

    fn stretches(&self, node: &Node) -> Vec<[f64; 2]> {
        let Node::Chain(first, rest) = node else { return vec![EVERYTHING] };
        let join = |left: Vec<[f64; 2]>, (operator, next): &(Operator, Node)| {
            let right = self.stretches(next);
            let common = |a: &[f64; 2]| right.iter().map(|b| [a[0].max(b[0]), a[1].min(b[1])]).collect::<Vec<_>>();
            let all: Vec<_> = match operator {
                Operator::And => left.iter().flat_map(common).filter(|[low, high]| low <= high).collect(),
                _ => [left, right.clone()].concat(),
            };
            if all.len() > MOST_STRETCHES { vec![hull(&all)] } else { all }
        };
        let mirrored = |operator| match operator {
            Operator::Less => Operator::Greater,
            Operator::AtMost => Operator::AtLeast,
            Operator::Greater => Operator::Less,
            Operator::AtLeast => Operator::AtMost,
            other => other,
        };
        match &rest[..] {
            [(Operator::And | Operator::Or, _), ..] => rest.iter().fold(self.stretches(first), join),
            [(operator, other)] if is_own(first) => vec![self.compared(*operator, other)],
            [(operator, own)] if is_own(own) => vec![self.compared(mirrored(*operator), first)],
            _ => vec![EVERYTHING],
        }
    }

    /// The range that `constraint` allows, whose ends may be infinite, and the codes for no answer that it allows
    /// outside that range, such as 99 or −1.
    pub fn of(&self, constraint: &Expression) -> ([f64; 2], Vec<f64>) {
        let all = self.stretches(&constraint.0);
        let [low, high] = hull(&Vec::from_iter(all.iter().copied().filter(|[low, high]| low < high)));
        let is_code = |&[value, end]: &[f64; 2]| {
            let digits = value.to_string();
            let is_high = digits.len() > 1 && digits.bytes().all(|digit| (b'6'..=b'9').contains(&digit));
            value == end && low < high && ((value > high && is_high) || (value < 0.0 && low >= 0.0))
        };
        let (codes, rest): (Vec<_>, Vec<_>) = all.into_iter().partition(is_code);
        let mut codes: Vec<_> = codes.into_iter().map(|[code, _]| code).collect();
        codes.sort_by(f64::total_cmp);
        codes.dedup();
        (hull(&rest), codes)
    }
}
