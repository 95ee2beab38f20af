//! From an expression's text to its tree.

use super::{Expression, Function, Node, Operator, Value};

fn chain(first: Node, rest: Vec<(Operator, Node)>) -> Node {
    if rest.is_empty() { first } else { Node::Chain(Box::new(first), rest) }
}

fn negated(node: Node, signs: usize) -> Node {
    // Two signs still make a number of it.
    let times = if signs == 0 { 0 } else { 2 - signs % 2 };
    (0..times).fold(node, |node, _| Node::Negative(Box::new(node)))
}

peg::parser! {
    /// A call that cannot be made is noted in `fault`, where it has a better message than a failed parse would.
    grammar xpath(fault: &mut Option<String>) for str {
        rule _ = [c if c.is_whitespace()]*
        rule letter() = [c if c.is_alphanumeric() || "_-.:".contains(c)]
        rule name() -> &'input str = $([c if c.is_alphabetic() || c == '_'] letter()*)
        rule word(wanted: &str) =
            found:$(['a'..='z' | 'A'..='Z']+) {? found.eq_ignore_ascii_case(wanted).then_some(()).ok_or("an operator") }

        rule atom() -> Node
            = "(" inner:whole() ")" { inner }
            / "${" name:$([^ '}']+) "}" { Node::Reference(name.trim().to_owned()) }
            / digits:$(['0'..='9']+ ("." ['0'..='9']*)? / "." ['0'..='9']+) {
                Node::Constant(Value::Number(digits.parse().unwrap_or(f64::NAN)))
            }
            / text:$("'" [^ '\'']* "'" / "\"" [^ '"']* "\"") { Node::Constant(Value::Text(text[1..text.len() - 1].to_owned())) }
            / "." { Node::Own }
            / name:name() _ "(" _ arguments:(whole() ** ",") ")" {
                match Function::named(name, arguments.len()) {
                    Ok(function) => Node::Call(function, arguments),
                    Err(cause) => {
                        fault.get_or_insert(cause);
                        Node::Own
                    }
                }
            }
            / name:name() { if name == "null" { Node::Constant(Value::Nothing) } else { Node::Property(name.to_owned()) } }

        rule signed() -> Node = _ signs:("-" _)* node:atom() _ { negated(node, signs.len()) }

        rule product() -> Node = first:signed() rest:(
            operator:("*" { Operator::Multiply } / word("div") { Operator::Divide } / word("mod") { Operator::Remainder })
            next:signed() { (operator, next) }
        )* { chain(first, rest) }

        rule sum() -> Node = first:product() rest:(
            operator:("+" { Operator::Add } / "-" { Operator::Subtract }) next:product() { (operator, next) }
        )* { chain(first, rest) }

        rule ordering() -> Node = first:sum() rest:(
            operator:("<=" { Operator::AtMost } / "<" { Operator::Less } / ">=" { Operator::AtLeast } / ">" { Operator::Greater })
            next:sum() { (operator, next) }
        )* { chain(first, rest) }

        rule equality() -> Node = first:ordering() rest:(
            operator:("=" { Operator::Equal } / "!=" { Operator::Unequal }) next:ordering() { (operator, next) }
        )* { chain(first, rest) }

        rule both() -> Node = first:equality() rest:(word("and") next:equality() { (Operator::And, next) })* {
            chain(first, rest)
        }

        pub rule whole() -> Node = first:both() rest:(word("or") next:both() { (Operator::Or, next) })* {
            chain(first, rest)
        }
    }
}

/// How deep the brackets go, which bounds the parser's stack.
fn depth(text: &str) -> usize {
    let (mut closer, mut depth, mut deepest) = (None, 0_usize, 0);
    for c in text.chars() {
        match (closer, c) {
            (Some(end), _) => closer = (c != end).then_some(end),
            (None, '\'' | '"') => closer = Some(c),
            (None, '{') => closer = Some('}'),
            (None, '(') => depth += 1,
            (None, ')') => depth = depth.saturating_sub(1),
            (None, _) => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

pub(super) fn parse(text: &str) -> Result<Node, String> {
    if text.chars().count() > Expression::LONGEST {
        return Err(format!("it is longer than the limit of {} characters", Expression::LONGEST));
    }
    if depth(text) > Expression::DEEPEST {
        return Err(format!("it has more than the limit of {} brackets within each other", Expression::DEEPEST));
    }
    let mut fault = None;
    let parsed = xpath::whole(text, &mut fault).map_err(|error| {
        let rest: String = text.get(error.location.offset..).unwrap_or_default().chars().take(20).collect();
        match rest.chars().next() {
            None => "it ends too soon; check its brackets and quotes".to_owned(),
            Some('/' | '[') => {
                format!("it has a path at {rest:?}; name a question as ${{name}}, and divide with `div`")
            }
            Some('=') => format!("it cannot be read from {rest:?} on; equality is a single ="),
            Some(_) => format!("it cannot be read from {rest:?} on"),
        }
    });
    fault.map_or(parsed, Err)
}
