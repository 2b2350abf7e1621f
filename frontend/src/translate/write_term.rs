//! Writes a term as source text that reads back as the same term.

use lfcc_syntax::spelling::{format_float, is_alphanumeric, quote_atom, quote_string};
use lfcc_syntax::{Operator, Operators, Term, TermKind};

pub const ARGUMENT: u16 = 999;

pub struct Writer<'a> {
    pub operators: &'a Operators,
    /// Whether a list that was read from `"text"` may be written so again.
    pub codes_as_text: bool,
}

impl Writer<'_> {
    /// The term, in brackets if its priority is above `limit`.
    pub fn text(&self, term: &Term, limit: u16) -> String {
        let mut out = String::new();
        self.operand(term, limit, &mut out);
        out
    }

    /// An atom that is an operator needs brackets beside another operator.
    fn operand(&self, term: &Term, limit: u16, out: &mut String) {
        match term.atom().filter(|name| self.operators.is_operator(name)) {
            Some(name) => *out += &format!("({})", quote_atom(name)),
            None => self.term(term, limit, out),
        }
    }

    fn term(&self, term: &Term, limit: u16, out: &mut String) {
        match &term.kind {
            TermKind::Variable(name) => *out += name,
            TermKind::Atom(name) => *out += &quote_atom(name),
            TermKind::Integer(value) => *out += &value.to_string(),
            TermKind::BigInteger(value) => *out += &value.to_string(),
            TermKind::Float(value) => *out += &format_float(*value),
            TermKind::String(text) => *out += &quote_string(text),
            TermKind::List(elements, tail) => match self.as_text(term, elements) {
                Some(text) => *out += &quote_string(&text),
                None => {
                    out.push('[');
                    self.arguments(elements, out);
                    if let Some(tail) = tail {
                        out.push('|');
                        self.term(tail, ARGUMENT, out);
                    }
                    out.push(']');
                }
            },
            TermKind::Compound(name, parts) => match self.operator(term) {
                Some(operator) if operator.priority > limit => {
                    out.push('(');
                    self.operation(name, operator, parts, out);
                    out.push(')');
                }
                Some(operator) => self.operation(name, operator, parts, out),
                None if name == "{}" && parts.len() == 1 => {
                    *out += &format!("{{{}}}", self.text(&parts[0], 1200))
                }
                None => self.structure(name, parts, out),
            },
        }
    }

    /// The reader gives each code of a text the span of the whole.
    fn as_text(&self, list: &Term, elements: &[Term]) -> Option<String> {
        let letter = |element: &Term| match element.kind {
            TermKind::Integer(code) if self.codes_as_text && element.span == list.span => {
                char::from_u32(code.try_into().ok()?)
            }
            _ => None,
        };
        elements.iter().map(letter).collect()
    }

    pub fn structure(&self, name: &str, arguments: &[Term], out: &mut String) {
        *out += &quote_atom(name);
        out.push('(');
        self.arguments(arguments, out);
        out.push(')');
    }

    fn arguments(&self, arguments: &[Term], out: &mut String) {
        for (at, argument) in arguments.iter().enumerate() {
            *out += if at == 0 { "" } else { ", " };
            self.term(argument, ARGUMENT, out);
        }
    }

    fn operator(&self, term: &Term) -> Option<Operator> {
        match term.callable()? {
            (name, [_, _]) => self.operators.infix(name),
            (name, [_]) => self.operators.prefix(name).or(self.operators.postfix(name)),
            _ => None,
        }
    }

    fn left_operand(&self, term: &Term, outer: Operator, out: &mut String) {
        // An operand that is open to its right would take the outer operator in.
        let is_open = self.operator(term).is_some_and(|inner| inner.right() >= outer.priority);
        self.operand(term, if is_open { 0 } else { outer.left() }, out);
    }

    fn operation(&self, name: &str, operator: Operator, parts: &[Term], out: &mut String) {
        let spelling = quote_atom(name);
        match parts {
            [left, right] => {
                self.left_operand(left, operator, out);
                let is_word = |term: &Term| name_is_word(term) && self.operator(term).is_none();
                match name {
                    "," => *out += ", ",
                    "|" => *out += " | ",
                    ":" if is_word(left) && is_word(right) => out.push(':'),
                    _ => *out += &format!(" {spelling} "),
                }
                self.operand(right, operator.right(), out);
            }
            [only] if self.operators.prefix(name).is_some() => {
                let operand = self.text(only, operator.right());
                // `-1` is a number, and `-(` begins arguments.
                if operand.starts_with(|first: char| first.is_alphabetic() || first == '_') {
                    let gap = if matches!(name, "-" | "+" | "\\") { "" } else { " " };
                    *out += &format!("{spelling}{gap}{operand}");
                } else {
                    self.structure(name, parts, out);
                }
            }
            _ => {
                self.left_operand(&parts[0], operator, out);
                *out += &format!(" {spelling}");
            }
        }
    }
}

fn name_is_word(term: &Term) -> bool {
    match &term.kind {
        TermKind::Variable(_) => true,
        TermKind::Atom(name) | TermKind::Compound(name, _) => name.chars().all(is_alphanumeric),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use lfcc_syntax::{Span, read_query};

    use super::*;

    const NOWHERE: Span = Span { start: 0, end: 0 };
    const NAMES: &[&str] = &[
        "f", "-", "+", "\\+", "^", ":", ",", "|", ";", ":-", "=", "mod", "{}", "[]", "a b", "&",
        "~", "!", "of", "neg",
    ];

    fn random_term(random: &mut Rng, depth: usize) -> Term {
        let name = NAMES[random.usize(..NAMES.len())].to_owned();
        let parts = |random: &mut Rng| {
            (0..random.usize(1..3)).map(|_| random_term(random, depth - 1)).collect()
        };
        let kind = match random.usize(..if depth == 0 { 4 } else { 12 }) {
            0 => TermKind::Atom(name),
            1 => TermKind::Integer(random.i64(-2..3)),
            2 => TermKind::Variable("X".to_owned()),
            3 => TermKind::Float(-0.5),
            4 => TermKind::List(parts(random), Some(Box::new(random_term(random, 0)))),
            _ => TermKind::Compound(name, parts(random)),
        };
        Term { kind, span: NOWHERE }
    }

    fn forget_spans(term: &mut Term) {
        term.span = NOWHERE;
        match &mut term.kind {
            TermKind::Compound(_, parts) => parts.iter_mut().for_each(forget_spans),
            TermKind::List(parts, tail) => {
                parts.iter_mut().chain(tail.as_deref_mut()).for_each(forget_spans)
            }
            _ => {}
        }
    }

    #[test]
    fn random_terms_read_back() {
        let mut operators = Operators::default();
        for (priority, kind, name) in [(200, "yf", "~"), (200, "yfx", "of"), (500, "fy", "neg")] {
            operators.declare(priority, kind, name).unwrap();
        }
        let writer = Writer { operators: &operators, codes_as_text: false };
        for seed in 0..20_000 {
            let term = random_term(&mut Rng::with_seed(seed), 4);
            let text = writer.text(&term, ARGUMENT);
            let mut read =
                read_query(&text, &operators).unwrap_or_else(|error| panic!("{text}: {error}"));
            forget_spans(&mut read);
            assert!(read == term, "seed {seed}: {text}");
        }
    }
}
