//! The operators of a KL1 stream: the defaults, and the changes that the stream has been sent.

use std::sync::LazyLock;

use lfcc_rt_core::{Stop, Term, View, Worker, path};
use lfcc_syntax::{Fixity, Notation, Operator, OperatorKind, OperatorTable, Precedence};

#[derive(Default)]
pub(crate) struct Operators {
    /// The newest comes first. A removal has no operator.
    changes: Vec<(&'static str, Fixity, Option<Precedence>)>,
    lacks_defaults: bool,
}

impl Operators {
    /// From a ground list of `addop/3` and `rmop/2` messages, which may begin with `no_defaults`.
    pub(crate) fn changed_by(worker: &Worker, messages: Term) -> Result<Operators, Stop> {
        if messages.resolve() == Term::NIL {
            return Ok(Operators::default());
        }
        let name = |term: &Term| match term.view() {
            View::Atom(atom) => Some(worker.machine.atoms.name(atom)),
            _ => None,
        };
        let change = |message: Term| {
            let [operator, kind, priority @ ..] = message.resolve().arguments() else {
                return None;
            };
            let kind: OperatorKind = name(kind)?.parse().ok()?;
            let meaning = match priority {
                [priority] => Some(Precedence::new(kind, priority.resolve().as_small()?)),
                _ => None,
            };
            Some((name(operator)?, kind.fixity(), meaning))
        };
        let operators = path::elements(messages).and_then(|messages| {
            let lacks_defaults = messages.first().and_then(name) == Some("no_defaults");
            let changes = messages.into_iter().skip(usize::from(lacks_defaults)).map(change);
            Some(Operators { changes: changes.collect::<Option<_>>()?, lacks_defaults })
        });
        operators.ok_or_else(|| {
            Stop::error("an operator is an atom, with a type such as `xfy` and an integer priority")
        })
    }

    /// How a name binds as a prefix, an infix and a postfix operator. The defaults are those of source
    /// text, except that a quoted `|` is no operator.
    pub(crate) fn meanings(&self, name: &[u8]) -> [Option<Precedence>; 3] {
        static SOURCE: LazyLock<lfcc_syntax::Operators> =
            LazyLock::new(lfcc_syntax::Operators::kl1);
        let has_defaults = !self.lacks_defaults && name != b"|";
        let defaults = if has_defaults { SOURCE.meanings(name) } else { [None; 3] };
        let mut meanings = defaults.map(|operator| operator.map(Operator::precedence));
        for (_, fixity, meaning) in self.changes.iter().rev().filter(|it| it.0.as_bytes() == name) {
            meanings[*fixity as usize] = *meaning;
        }
        meanings
    }
}

impl OperatorTable for Operators {
    fn find(&self, name: &str, fixity: Fixity) -> Option<Precedence> {
        self.meanings(name.as_bytes())[fixity as usize]
    }

    fn notation(&self) -> Notation {
        Notation::Kl1Stream
    }
}
