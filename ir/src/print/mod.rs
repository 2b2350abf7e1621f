//! Prints the flat relations and the procedures. Variables and slots are `v0`, `v1` and so on.

mod flat;
mod procedures;

use std::fmt::{self, Display, Formatter};

use lfcc_abi::Atom;
use lfcc_abi::layout::boxes;

use crate::procedure::{Kinds, Shape};
use crate::{Atoms, Constant, Term, Variable};
pub(crate) use flat::relations;

fn slot(variable: &Variable) -> String {
    format!("v{}", variable.0)
}

pub fn commas<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

fn set_bits<'a>(bits: u64, names: impl IntoIterator<Item = (u64, &'a str)>) -> String {
    format!(
        "{{{}}}",
        commas(names.into_iter().filter(|(bit, _)| bits & bit != 0), |(_, name)| name.to_owned())
    )
}

pub fn box_flags(flags: u64) -> String {
    set_bits(
        flags,
        [
            (boxes::CATCHES_FAILURE, "failure"),
            (boxes::CATCHES_ARITHMETIC, "arithmetic"),
            (boxes::RACING, "racing"),
        ],
    )
}

impl Display for Kinds {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(&set_bits(self.0.into(), (0..).map(|bit| 1 << bit).zip(Kinds::NAMES)))
    }
}

/// Spells terms with a program's atoms.
#[derive(Clone, Copy)]
pub struct Speller<'a>(pub &'a Atoms);

impl Speller<'_> {
    /// With the slots of some of its fields.
    pub fn shape(self, shape: Shape, fields: &[(usize, Variable)]) -> String {
        let field = |index: usize| {
            fields
                .iter()
                .find(|field| field.0 == index)
                .map_or("_".to_owned(), |field| slot(&field.1))
        };
        match shape {
            Shape::Integer(value) => value.to_string(),
            Shape::Atom(atom) => self.atom(atom),
            Shape::List => format!("[{}|{}]", field(0), field(1)),
            Shape::Structure(name, arity) => {
                format!("{}({})", self.atom(name), commas(0..arity, field))
            }
        }
    }

    fn atom(self, atom: Atom) -> String {
        let name = self.0.name(atom);
        let is_plain = name.starts_with(|first: char| first.is_lowercase())
            && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        if is_plain || !name.is_empty() && name.chars().all(|symbol| symbol.is_ascii_punctuation())
        {
            name.to_owned()
        } else {
            format!("'{}'", name.escape_default())
        }
    }

    pub fn terms<'a>(self, terms: impl IntoIterator<Item = &'a Term>) -> String {
        commas(terms, |term| self.term(term))
    }

    pub fn term(self, term: &Term) -> String {
        self.term_with(term, &slot)
    }

    pub fn term_with(self, term: &Term, name_of: &dyn Fn(&Variable) -> String) -> String {
        let all = |terms: &[Term]| commas(terms, |term| self.term_with(term, name_of));
        match term {
            Term::Variable(variable) => name_of(variable),
            Term::Constant(Constant::Atom(atom)) => self.atom(*atom),
            Term::Constant(Constant::Integer(value)) => value.to_string(),
            Term::Constant(Constant::BigInteger(value)) => value.to_string(),
            Term::Constant(Constant::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Term::Constant(Constant::String(text)) => format!("{text:?}"),
            Term::Compound(name, arguments) => format!("{}({})", self.atom(*name), all(arguments)),
            Term::List(elements, tail) if **tail == Term::atom(Atom::NIL) => {
                format!("[{}]", all(elements))
            }
            Term::List(elements, tail) => {
                format!("[{}|{}]", all(elements), self.term_with(tail, name_of))
            }
        }
    }
}
