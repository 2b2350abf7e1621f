//! Written terms to a program's terms: interns atoms and numbers the variables of one clause.

use std::sync::Arc;

use lfcc_abi::Atom;
use lfcc_abi::layout::SMALL_INTEGERS;
use lfcc_syntax::{Term as Written, TermKind};
use rustc_hash::FxHashMap;

use crate::atoms::Atoms;
use crate::program::{Constant, Term, Variable};

/// Numbered in order of first appearance.
#[derive(Default)]
pub struct Variables<'a> {
    pub names: Vec<String>,
    numbers: FxHashMap<&'a str, Variable>,
}

impl<'a> Variables<'a> {
    pub fn terms(&mut self, written: &'a [Written], atoms: &mut Atoms) -> Vec<Term> {
        written.iter().map(|term| self.term(term, atoms)).collect()
    }

    fn term(&mut self, written: &'a Written, atoms: &mut Atoms) -> Term {
        Term::Constant(match &written.kind {
            TermKind::Variable(name) => return Term::Variable(self.variable(name)),
            TermKind::Compound(name, arguments) => {
                return Term::Compound(atoms.intern(name), self.terms(arguments, atoms));
            }
            TermKind::List(..) => return self.list(written, atoms),
            TermKind::Atom(name) => Constant::Atom(atoms.intern(name)),
            &TermKind::Integer(value) if SMALL_INTEGERS.contains(&value) => {
                Constant::Integer(value)
            }
            &TermKind::Integer(value) => Constant::BigInteger(Arc::new(value.into())),
            TermKind::BigInteger(value) => Constant::BigInteger(Arc::new(value.clone())),
            TermKind::Float(value) => Constant::Float(value.to_bits()),
            TermKind::String(text) => Constant::String(text.as_str().into()),
        })
    }

    /// Joins `[a|[b|T]]` from the front, so that each element moves once.
    fn list(&mut self, written: &'a Written, atoms: &mut Atoms) -> Term {
        let mut all = Vec::new();
        let mut rest = Some(written);
        while let Some(Written { kind: TermKind::List(elements, tail), .. }) = rest {
            all.extend(elements.iter().map(|element| self.term(element, atoms)));
            rest = tail.as_deref();
        }
        Term::list(all, rest.map_or(Term::atom(Atom::NIL), |tail| self.term(tail, atoms)))
    }

    fn variable(&mut self, name: &'a str) -> Variable {
        let fresh = Variable(self.names.len() as u32);
        let variable = if name == "_" { fresh } else { *self.numbers.entry(name).or_insert(fresh) };
        if variable == fresh {
            self.names.push(name.to_owned());
        }
        variable
    }
}
