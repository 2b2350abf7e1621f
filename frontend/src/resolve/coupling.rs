//! Generates what `lib/prolog.lf` needs to know of the program at hand.

use lfcc_abi::{Atom, Primitive};

use super::Resolver;
use crate::program::{Clause, Constant, Goal, GoalKind, Term, Variable};
use crate::prolog;
use crate::source::Span;

impl Resolver<'_> {
    /// The clause of `'$prolog_setup'(Server, Files, Relations)`.
    pub(super) fn prolog_setup(&mut self, span: Span) -> Clause {
        let string = |text: &str| Term::Constant(Constant::String(text.into()));
        let list = |elements| Term::list(elements, Term::atom(Atom::NIL));
        let (minus, slash) = (self.atoms.intern("-"), self.atoms.intern("/"));
        let files = (self.prolog.files.iter())
            .map(|(name, text)| Term::Compound(minus, vec![string(name), string(text)]));
        let mut relations = Vec::new();
        for first in self.definitions.user_relations() {
            // KL1's conditionals become relations with such names.
            if first.head.name.starts_with('$') {
                continue;
            }
            let [module, name] =
                [&first.module, &first.head.name].map(|name| Term::atom(self.atoms.intern(name)));
            let arity = Term::Constant(Constant::Integer(first.head.arguments.len() as i64));
            let indicator = Term::Compound(slash, vec![name, arity]);
            relations.push(Term::Compound(Atom::COLON, vec![module, indicator]));
        }
        let head: Vec<Term> = (0..3).map(|index| Term::Variable(Variable(index))).collect();
        let values = [string(prolog::SERVER), list(files.collect()), list(relations)];
        let give = |(variable, value): (&Term, Term)| Goal {
            kind: GoalKind::Primitive(Primitive::Unify, vec![variable.clone(), value]),
            span,
        };
        let body = head.iter().zip(values).map(give).collect();
        Clause { head, guard: Vec::new(), body, variables: vec!["_".to_owned(); 3], span }
    }
}
