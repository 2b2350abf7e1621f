//! Written terms to a program's terms: interns atoms and numbers the variables of one clause.

use std::cell::OnceCell;
use std::sync::Arc;

use lfcc_abi::Atom;
use lfcc_abi::layout::SMALL_INTEGERS;
use lfcc_syntax::{Term as Written, TermKind};
use rustc_hash::FxHashMap;

use crate::atoms::Atoms;
use crate::program::{Constant, Term, Variable};
use crate::surface::Clause;

/// Numbered in order of first appearance.
#[derive(Default)]
pub struct Variables<'a> {
    pub names: Vec<String>,
    numbers: FxHashMap<String, Variable>,
    /// Absent where the compiler makes a clause from nothing.
    pub clause: Option<&'a Clause>,
    /// How often each name occurs in the clause. Few clauses need to know.
    occurrences: OnceCell<FxHashMap<&'a str, usize>>,
}

impl<'a> Variables<'a> {
    pub fn of(clause: &'a Clause) -> Variables<'a> {
        Variables { clause: Some(clause), ..Variables::default() }
    }

    pub fn occurs_once(&self, name: &str) -> bool {
        let count = || {
            let mut counts = FxHashMap::default();
            if let Some(clause) = self.clause {
                clause.for_each_variable(&mut |name, _| *counts.entry(name).or_default() += 1);
            }
            counts
        };
        name == "_" || self.occurrences.get_or_init(count).get(name) == Some(&1)
    }

    /// A variable that no written term refers to.
    pub fn fresh(&mut self, name: &str) -> Variable {
        self.names.push(name.to_owned());
        Variable(self.names.len() as u32 - 1)
    }

    pub fn terms(&mut self, written: &[Written], atoms: &mut Atoms) -> Vec<Term> {
        written.iter().map(|term| self.term(term, atoms)).collect()
    }

    pub fn term(&mut self, written: &Written, atoms: &mut Atoms) -> Term {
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
    fn list(&mut self, written: &Written, atoms: &mut Atoms) -> Term {
        let mut all = Vec::new();
        let mut rest = Some(written);
        while let Some(Written { kind: TermKind::List(elements, tail), .. }) = rest {
            all.extend(elements.iter().map(|element| self.term(element, atoms)));
            rest = tail.as_deref();
        }
        Term::list(all, rest.map_or(Term::atom(Atom::NIL), |tail| self.term(tail, atoms)))
    }

    fn variable(&mut self, name: &str) -> Variable {
        if let Some(&known) = self.numbers.get(name) {
            return known;
        }
        let variable = self.fresh(name);
        if name != "_" {
            self.numbers.insert(name.to_owned(), variable);
        }
        variable
    }
}
