//! The part of XPath that XLSForm's conditions use, with the meaning that ODK's web engine gives it
//! (`docs/forms.md`, "Expressions").

mod bounds;
mod evaluate;
mod functions;
mod grammar;
mod value;

use std::str::FromStr;

pub use self::bounds::Bounds;
pub(crate) use self::evaluate::Scope;
use self::functions::Function;
pub(crate) use self::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug)]
enum Node {
    Constant(Value),
    /// `.`
    Own,
    /// `${name}`
    Reference(String),
    /// A bare name, which is a key of the choice that is being filtered.
    Property(String),
    Negative(Box<Node>),
    /// Operators of one rank, from left to right. A long sum is so no deeper than a short one.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Call(Function, Vec<Node>),
}

/// A condition or a calculation.
#[derive(Clone, Debug)]
pub struct Expression(Node);

impl Node {
    /// This node, and all below it.
    fn all(&self) -> Vec<&Self> {
        let (mut all, mut next) = (vec![self], 0);
        while let Some(&node) = all.get(next) {
            match node {
                Self::Negative(inner) => all.push(inner),
                Self::Chain(first, rest) => all.extend([&**first].into_iter().chain(rest.iter().map(|(_, node)| node))),
                Self::Call(_, arguments) => all.extend(arguments),
                Self::Constant(_) | Self::Own | Self::Reference(_) | Self::Property(_) => {}
            }
            next += 1;
        }
        all
    }
}

impl Expression {
    /// The most characters.
    pub const LONGEST: usize = 4000;
    /// The most brackets within each other.
    pub const DEEPEST: usize = 40;

    /// The names in its `${…}`.
    pub fn references(&self) -> impl Iterator<Item = &str> {
        self.0.all().into_iter().filter_map(|node| if let Node::Reference(name) = node { Some(&**name) } else { None })
    }

    /// Its bare names, which only a choice filter may have.
    pub fn properties(&self) -> impl Iterator<Item = &str> {
        self.0.all().into_iter().filter_map(|node| if let Node::Property(name) = node { Some(&**name) } else { None })
    }

    /// Whether it has a `.`.
    pub fn reads_itself(&self) -> bool {
        self.0.all().into_iter().any(|node| matches!(node, Node::Own))
    }

    /// Words for each test of a question against a choice that it lacks. `choices` gives a question's, if it has any.
    pub fn strangers<'a>(&self, choices: impl Fn(&str) -> Option<Vec<&'a str>>) -> Vec<String> {
        let stranger = |node: &Node| {
            let sides = match node {
                Node::Chain(first, rest) if matches!(rest[..], [(Operator::Equal | Operator::Unequal, _)]) => {
                    [&**first, &rest[0].1]
                }
                Node::Call(Function::Selected, arguments) => [&arguments[0], &arguments[1]],
                _ => return None,
            };
            let ([Node::Reference(name), Node::Constant(value @ (Value::Text(_) | Value::Number(_)))]
            | [Node::Constant(value @ (Value::Text(_) | Value::Number(_))), Node::Reference(name)]) = sides
            else {
                return None;
            };
            let (known, text) = (choices(name)?, value.text());
            let is_known = |word: &str| known.iter().any(|own| *own == word || own.parse() == Ok(value.number()));
            (!is_known(&text) && !text.split_whitespace().all(is_known)).then(|| format!("${{{name}}} has no {text:?}"))
        };
        self.0.all().into_iter().filter_map(stranger).collect()
    }

    /// A reference that stands where a truth is wanted, in this condition. It is true even if it has no answer.
    pub fn bare_reference(&self) -> Option<&str> {
        let tested = self.0.all().into_iter().flat_map(|node| match node {
            Node::Chain(first, rest) if matches!(rest[0].0, Operator::And | Operator::Or) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, node)| node)).collect()
            }
            Node::Call(Function::Not | Function::If | Function::Boolean, arguments) => vec![&arguments[0]],
            _ => Vec::new(),
        });
        tested.chain([&self.0]).find_map(|node| if let Node::Reference(name) = node { Some(&**name) } else { None })
    }
}

impl FromStr for Expression {
    /// What is wrong with the text.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        grammar::parse(text).map(Self)
    }
}
