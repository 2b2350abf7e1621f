//! The operators of a KL1 stream: the defaults, and the changes that the stream has been sent.

use std::sync::LazyLock;

use crate::{Stop, Term, View, Worker, path};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Prefix,
    Infix,
    Postfix,
}

/// Its priority, and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(crate) struct Operator {
    pub(crate) priority: i64,
    pub(crate) left: i64,
    pub(crate) right: i64,
}

impl Operator {
    pub(crate) fn new(kind: &str, priority: i64) -> Operator {
        let operand = |is_loose: bool| priority - i64::from(!is_loose);
        Operator {
            priority,
            left: operand(kind.starts_with('y')),
            right: operand(kind.ends_with('y')),
        }
    }
}

#[derive(Default)]
pub(crate) struct Operators {
    /// The newest comes first. A removal has no operator.
    changes: Vec<(&'static str, Place, Option<Operator>)>,
    lacks_defaults: bool,
}

impl Operators {
    /// From a ground list of `addop/3` and `rmop/2` messages, which may begin with `no_defaults`.
    pub(crate) fn changed_by(worker: &Worker, messages: Term) -> Result<Operators, Stop> {
        let name = |term: &Term| match term.view() {
            View::Atom(atom) => Some(worker.machine.atoms.name(atom)),
            _ => None,
        };
        let change = |message: Term| {
            let [operator, kind, priority @ ..] = message.resolve().arguments() else {
                return None;
            };
            let kind = name(kind)?;
            let place = match kind {
                "fx" | "fy" => Place::Prefix,
                "xfx" | "xfy" | "yfx" => Place::Infix,
                "xf" | "yf" => Place::Postfix,
                _ => return None,
            };
            let meaning = match priority {
                [priority] => Some(Operator::new(kind, priority.resolve().as_small()?)),
                _ => None,
            };
            Some((name(operator)?, place, meaning))
        };
        let operators = path::elements(messages).and_then(|all| {
            let lacks_defaults = all.first().and_then(name) == Some("no_defaults");
            let changes = all.into_iter().skip(usize::from(lacks_defaults)).map(change);
            Some(Operators { changes: changes.collect::<Option<_>>()?, lacks_defaults })
        });
        operators.ok_or_else(|| {
            Stop::error("an operator is an atom, with a type such as `xfy` and an integer priority")
        })
    }

    pub(crate) fn find(&self, name: &str, place: Place) -> Option<Operator> {
        match self.changes.iter().find(|change| change.0 == name && change.1 == place) {
            Some(change) => change.2,
            None if self.lacks_defaults => None,
            None => default(name, place),
        }
    }
}

/// Those of source text, except that `|` is punctuation unless a stream declares it.
fn default(name: &str, place: Place) -> Option<Operator> {
    static SOURCE: LazyLock<lfcc_syntax::Operators> = LazyLock::new(lfcc_syntax::Operators::kl1);
    let found = match place {
        _ if name == "|" => None,
        Place::Prefix => SOURCE.prefix(name),
        Place::Infix => SOURCE.infix(name),
        Place::Postfix => SOURCE.postfix(name),
    };
    found.map(|own| Operator::new(own.kind.name(), own.priority.into()))
}
